"""``python -m censored_models`` runs the command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
