"""Every column gets its part, a question or a warning."""

import datetime

import pandas as pd
import pytest
from support import outside

import censored_models as cm
from censored_models.data.files import read_headings

TIMES, FAILED, ENTRY = [12, 19, 27, 33, 41, 50, 50], [1, 1, 0, 1, 1, 0, 0], [0, 5, 10, 20, 25, 30, 40]
A, ENTERED = cm.Sample.from_status(TIMES, FAILED), cm.Sample.from_status(TIMES, FAILED, entry=ENTRY)
LEVELS = [0.5, 0.8, 1.3, 2.1, 0.5, 3.4, 5]
STARTS = pd.date_range("2024-01-03", periods=7, freq="5D")
ENDS = STARTS + pd.to_timedelta(TIMES, "D")
LOTS = {"hours": [31, 35, 38, 44, 62, 70, 75, 83], "lot": list("XXXXYYYY")}
INF = float("inf")


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def fitted(sample, family=cm.Weibull):
    return pytest.approx(tuple(cm.mle(family, sample).params.values()), rel=2e-6)


def warned(match, source, **options):
    with pytest.warns(cm.CensoredModelsWarning, match=match):
        return cm.read_sample(source, **options)


@pytest.mark.parametrize(
    ("name", "units", "failures", "log_likelihood", "pooled"),
    [
        ("turbine", 432, 106, -189.28719, None),
        ("atrazinejune", 24, 24, 13.76634, None),
        ("berkson200", 200, 200, -378.39164, None),
        ("heatexchanger", 300, 11, -54.414705, None),
        ("photodetector", 28, 7, -28.535408, None),
        ("appliancea", 36, 26, -144.37313, None),
        ("lfptrun100", 25, 25, -95.151837, None),
        ("lfp1370", 4156, 28, None, None),
        ("deviceg", 30, 22, None, None),
        ("aprel72", 120, 70, -233.62616, ["celsius"]),
        ("laminatepanel", 125, 115, -1068.6599, ["mpa"]),
        ("devicec", 50, 23, -58.141752, ["celsius"]),
        ("devicea", 165, 33, None, ["celsius"]),
        ("tantalum", 2204, 40, None, ["volts", "celsius"]),
        ("parta", 60, 60, None, ["operator"]),
    ],
)
def test_textbook_tables_need_no_option(name, units, failures, log_likelihood, pooled):
    path = outside(f"textbook/{name}")
    sample = warned(".*".join(["pools", *pooled]), path) if pooled else cm.read_sample(path)
    assert (sample.units, sample.failures) == (units, failures)
    if log_likelihood:
        assert cm.mle(cm.Weibull, sample).log_likelihood == pytest.approx(log_likelihood, rel=1e-6)
    if pooled:
        parts = cm.read_sample(path, covariates=pooled).split(pooled)
        assert {level: part.units for level, part in parts.items()} == units_by(pd.read_csv(path), pooled)


def units_by(frame, names):
    return {level: part["count"].sum() if "count" in part else len(part) for level, part in frame.groupby(names)}


def test_textbook_truncation_and_modes():
    path = outside("textbook/lfptrun100")
    assert fitted(cm.read_sample(path)) == (0.4727765, 56.67846)
    assert cm.read_sample(path) == cm.read_sample(path, cutoff="truntime") == cm.read_sample(path, cutoff=100)
    sample = cm.read_sample(outside("textbook/deviceg"), mode="mode")
    assert (sample.modes, sample.failures, sample.columns["mode"]) == (("Surge", "Wearout"), 22, "mode and status")


def test_pooled_lots_are_named_and_can_be_split():
    sample = warned("pools.*'lot'", LOTS)
    assert sample.columns == {"hours": "time", "lot": "left out"}
    assert "'lot'" in repr(cm.mle(cm.Weibull, sample))
    lots = cm.read_sample(LOTS, covariates="lot").split("lot")
    assert (fitted(lots["X"]), fitted(lots["Y"])) == ((8.449921, 39.13515), (10.76884, 75.95365))
    assert cm.read_sample(LOTS, covariates="all") == cm.read_sample(LOTS, covariates=[2])
    assert cm.read_sample(LOTS, ignore="lot") == cm.read_sample(LOTS | {"lot": list("XYYXXYYX")}) == sample


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%Y", "%Y%m%d", "%d.%m.%Y %H:%M"])
def test_lives_come_from_dates_and_not_from_serial_numbers(form):
    dates = {"start_date": STARTS.strftime(form), "end_date": ENDS.strftime(form)}
    sample = cm.read_sample(csv(unit=range(1, 8), **dates, failed=FAILED))
    assert (sample, sample.label, fitted(sample)) == (A, "Time (days)", (1.853097, 48.02411))


def test_questions_about_dates():
    text = "installed,failed on\n01/02/2024,01/03/2024\n02/02/2024,\n"
    with pytest.raises(cm.DataError, match="day or the month come first"):
        cm.read_sample(text)
    with pytest.raises(cm.DataError, match=r"Row 3.*as_of="):
        cm.read_sample(text, day_first=True)
    with pytest.warns(cm.CensoredModelsWarning, match=r"Row 2.*after as_of"):
        assert cm.read_sample(text, day_first=True, as_of="2024-02-12") == cm.Sample.from_status([29, 10], [1, 0])
    assert not cm.read_sample(
        "installed,failed on\n2024-01-01,2024-03-01 17:00\n2024-01-01,\n", as_of="2024-03-01"
    ).notes
    assert cm.read_sample(text, day_first=False, as_of=datetime.date(2024, 2, 9)) == cm.Sample.from_status(
        [1, 7], [1, 0]
    )
    failed_on = ENDS.where([bool(flag) for flag in FAILED])
    assert cm.read_sample({"installed": STARTS, "failure date": failed_on, "last seen": ENDS}) == A


def test_delayed_entry():
    assert fitted(cm.read_sample(csv(time=TIMES, failed=FAILED, entry=ENTRY))) == (1.199598, 29.02540)
    with pytest.raises(cm.DataError, match="entry='start', time='end'"):
        cm.read_sample(text := csv(start=ENTRY, end=TIMES, event=FAILED))
    assert cm.read_sample(text, entry="start", time="end") == cm.read_sample(text, entry="start") == ENTERED
    assert cm.read_sample(csv(tstart=ENTRY, tstop=TIMES, death=FAILED)) == ENTERED
    text = csv(hours=TIMES, failed=FAILED, burn=ENTRY)
    assert cm.read_sample(text, entry=2) == cm.Sample.from_status(TIMES, FAILED, entry=2)
    assert cm.read_sample(text, time=1, entry=3) == ENTERED
    with pytest.raises(cm.DataError, match=r"Write 3\.0 for the age"):
        cm.read_sample(text, entry=3)
    with pytest.raises(cm.DataError, match=r"Row 2.*must enter before"):
        cm.read_sample(text, entry=15)


@pytest.mark.parametrize(
    "text",
    [
        csv(value=LEVELS, qualifier=["<", "", "", "", "<", "", ">"]),
        csv(op=["<", "=", "=", "=", "<", "=", ">="], ppm=LEVELS),
        csv(x=LEVELS, c=[-1, 0, 0, 0, -1, 0, 1]),
        csv(time=LEVELS, censoring=["L", "E", "E", "E", "L", "E", "R"]),
        csv(time=LEVELS, event=["left-censored", *["Exact"] * 3, "L-censored", "Failed", "Right censored"]),
        csv(time=LEVELS, left_censored=[1, 0, 0, 0, 1, 0, 0], right_censored=[0, 0, 0, 0, 0, 0, 1]),
        "<0.5, 0.8, 1.3, 2.1, <0.5, 3.4, >5",
        "Lead\n< 0,5\n0,8\n1,3\n2,1\n<0,5\n3,4\n\u2265 5\n",
    ],
    ids=range(8),
)
def test_limits(text):
    assert fitted(cm.read_sample(text), cm.LogNormal) == (0.1811724, 1.380931)


def test_left_censoring_is_never_read_as_something_else():
    flags = [1, 0, 0, 0, 1, 0]
    sample = cm.read_sample(csv(time=LEVELS[:6], left_censored=flags))
    assert fitted(sample, cm.LogNormal) == (-0.1046800, 1.007044)
    assert cm.read_sample(csv(time=LEVELS[:6], k=flags), status="k", codes={1: "left", 0: "exact"}) == sample
    inspected = cm.Sample.from_intervals([0, 9], [4, INF])
    assert cm.read_sample("hours,event\n4,Left\n9,Right", failure_code="Left") == inspected


def test_weights():
    weights = [3, 1, 12, 2, 1, 20, 15]
    assert fitted(cm.read_sample(csv(time=TIMES, failed=FAILED, weights=weights))) == (1.279241, 207.3337)
    assert warned("'weight'.*count=", csv(time=TIMES, failed=FAILED, weight=weights)) == A


@pytest.mark.parametrize(
    ("columns", "match"),
    [
        ({"age at entry": ENTRY}, "'age at entry'.*entry="),
        ({"start": ENTRY}, "'start'.*entry="),
        ({"truntime": [60] * 7}, "'truntime'.*truncation"),
        ({"remark": ["did not fail", *[""] * 6]}, "Row 2.*'remark'"),
        ({"reported": ["<12", *TIMES[1:]]}, "Row 2.*'reported'"),
        ({"kilocycles": [7, 3, 9, 1, 4, 8, 2]}, "'kilocycles'.*could hold them too"),
        ({"serial": list("aabbbcc")}, "'serial'.*several rows for one unit"),
    ],
    ids=lambda value: next(iter(value)),
)
def test_a_column_that_could_matter_is_named(columns, match):
    assert warned(match, csv(hours=TIMES, failed=FAILED, **columns)) == A


@pytest.mark.parametrize(
    ("text", "match"),
    [
        (csv(unit=range(1, 8), failed=FAILED), "Cannot tell which"),
        (csv(serial=[x + 9000 for x in TIMES], failed=FAILED), "Cannot tell which"),
        (csv(stress=[300, 300, 400, 400], zahl=[9e5, 7e5, 2e4, 3e4]), "could each be the time"),
        ("time,unit\n5,hours\n2,days", "several units"),
        ("engine,days,event\n1,50,Replacement\n1,90,End", "repeated repairs"),
        ("time,event\n5,Interval\n9,Right", "needs two ends"),
        ("time,status\n5+,F\n9,S", "rest of the row does not"),
        ("lower,upper,event\n1,1,1\n2,,0\n3,,2\n4,6,3", "codes="),
        ("hours,reason\n5,failure\n7,upgrade\n9,moved", "codes="),
    ],
    ids=range(9),
)
def test_questions(text, match):
    with pytest.raises(cm.DataError, match=match):
        cm.read_sample(text)


@pytest.mark.parametrize(
    "columns",
    [
        {"T": TIMES, "E": FAILED},
        {"installed": [45300] * 7, "end date": [45300 + time for time in TIMES], "failed": FAILED},
        {"hours": TIMES, "status": [["Susp.", "Fail."][flag] for flag in FAILED]},
        {"time": TIMES, "failed": FAILED, "nd": [1.51, 1.52, 1.5, 1.53, 1.49, 1.55, 1.48], "Notes": [""] * 7},
        {"futime": TIMES, "fustat (1=dead)": FAILED, "age": [60, 41, 77, 52, 45, 69, 58]},
        {"Specimen no": range(7), "Result (MPa)": TIMES, "Run-out": [1 - flag for flag in FAILED]},
        {"T (\u00b0C)": [20] * 7, "kilometers": TIMES, "mode": ["A", "C", "Censored", "A", "C", "Censored", "none"]},
        {
            "start": ENTRY,
            "end": [sum(pair) for pair in zip(ENTRY, TIMES, strict=True)],
            "hours": TIMES,
            "failed": FAILED,
        },
        {"Last inspected": TIMES, "State F or S": ["SF"[flag] for flag in FAILED], "State end time": TIMES},
        {"duration": [f"{time}:00:00" for time in TIMES], "failed": FAILED, "failure mode": list("abbabab")},
    ],
    ids=lambda columns: ascii(next(iter(columns))),
)
def test_headings_of_other_programs(columns):
    assert cm.read_sample(csv(**columns)) == cm.read_sample(columns) == A
    assert read_headings(csv(**columns)) == list(columns)


def test_each_condition_keeps_its_own_scheme():
    tests = [cm.Sample([41, 41, 98], [2, 0, 3]), cm.Sample([12, 41], [1, 4])]
    sample = cm.read_sample("time,removed,kV\n41,2,30\n12,1,34\n41,0,30\n41,4,34\n98,3,30", covariates="kv")
    assert [part.scheme for part in sample.split("kv").values()] == [test.scheme for test in tests]
    assert sample.scheme == cm.combine(tests, kv=[30, 34]).scheme
    text = "time,failed,removed,lot\n5,3,1,a\n5,2,0,b\n10,2,4,a"
    lots = cm.read_sample(text, layout="inspections", covariates="lot").split("lot")
    assert lots["a"].scheme == cm.Sample.from_inspections([5, 10], [3, 2], [1, 4]).scheme


def test_a_sample_comes_back_from_its_frame():
    marks = {"entry": [1, 0, 2], "cutoff": [9, INF, 8], "mode": ["wear", None, "?"], "covariates": {"lot": list("aab")}}
    sample = cm.Sample.from_intervals([3, 4, 5], [3, INF, 7], [2, 1, 1], **marks)
    for table in (sample.to_frame(), sample.to_frame().to_csv(index=False)):
        assert cm.read_sample(table, covariates="lot") == sample


def test_bundled_data_raise_no_doubt():
    assert not any(cm.datasets.load(name).notes for name in cm.datasets.names())


def test_a_time_that_is_named_beside_two_ends_is_not_dropped_in_silence():
    with pytest.warns(cm.CensoredModelsWarning, match="'a'.*named as the time"):
        sample = cm.read_sample("a,b,c\n1,2,3\n2,3,4\n", time="a", lower="b", upper="c")
    assert sample.columns == {"a": "left out", "b": "lower", "c": "upper"}
