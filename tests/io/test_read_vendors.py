"""Vendors' layouts, written here around one known test. The real exports are in test_read_measured.py."""

import sys

import numpy as np
import pandas as pd
import pytest
from reader_samples import STEP, assert_is_cell_test, cell_test, charge_ah, mpr, read_content, text, warnings_of

from workbench.errors import ReadError

pytestmark = pytest.mark.filterwarnings("error")
TIME, CURRENT, VOLTAGE = cell_test()
CHARGE = charge_ah(TIME, CURRENT)
STEP_TIME = pd.Series(np.diff(TIME, prepend=0)).groupby(STEP).cumsum().to_numpy()
DATES = pd.Timestamp("2024-05-06 23:50") + pd.to_timedelta(TIME, unit="s")


def modes(rest, charge, discharge):
    return np.select([CURRENT > 0, CURRENT < 0], [charge, discharge], rest)


def clock(seconds, pattern="{:02.0f}:{:02.0f}:{:06.3f}"):
    return [pattern.format(t // 3600, t // 60 % 60, t % 60) for t in seconds]


def table(columns, separator=",", above="", below=None, **options):
    header, body = pd.DataFrame(columns).to_csv(index=False, sep=separator, **options).split("\n", 1)
    return above + text([header, *filter(None, [below])]) + body


EXPORTS = {
    "Digatron text": table(
        {
            "Time Stamp": DATES.strftime("%m/%d/%Y %I:%M:%S %p"),
            "Step": STEP,
            "Status": modes("PAU", "CHA", "DCH"),
            "Prog Time": clock(TIME),
            "Step Time": clock(STEP_TIME),
            "Procedure": "Char_Charge",
            "Voltage": VOLTAGE,
            "Current": CURRENT * 1e3,
            "AhAccu": CHARGE * 1e3,
        },
        above="\nMeasurement ID,557\nStart Time,5/6/2024 11:50:00 PM\nNominal Capacity, 1\n\n",
        below=",,,,,,[V],[mA],[mAh]",
    )
    + "\0\r\n",
    "Digatron text, newer": table(
        {
            "Step": STEP,
            "Timestamp": DATES.strftime("%Y-%m-%d %H:%M:%S+02:00"),
            "Program Duration#s": TIME,
            "Step Duration#s": STEP_TIME,
            "AhAccu#Ah": CHARGE,
            "Voltage#V": VOLTAGE,
            "Current#A": CURRENT,
        }
    ),
    "Landt text": table(
        {
            "Record": range(1, 131),
            "Step-Index": STEP,
            "TestTime": clock(TIME, "0-{:02.0f}:{:02.0f}:{:02.0f}"),
            "Current/mA": CURRENT * 1e3,
            "Capacity/mAh": 1e3 * pd.Series(np.abs(np.diff(CHARGE, prepend=0))).groupby(STEP).cumsum(),
            "Voltage/V": VOLTAGE,
            "SysTime": DATES.strftime("%Y/%m/%d %H:%M:%S"),
        },
        "\t",
    ),
    "Landt text, beside its summaries": table(
        {
            "Step": pd.Series(range(5)),
            "EndVolt/V": pd.Series([3.9] * 5),
            "TestTime/Sec": pd.Series(TIME),
            "Current/uA": CURRENT * 1e6,
            "Capacity/uAh": CHARGE * 1e6,
            "Voltage/V": VOLTAGE,
            "SysTime": DATES,
            "Step-Index": STEP,
        }
    ),
    "Basytec text, with blanks": "~Resultfile from Basytec Battery Test System\n~\n"
    + "~Time[h] DataSet DateTime t-Step[h] Line Command U[V] I[A] Ah[Ah]\n"
    + text(
        [
            f"{t / 3600} {k} {date:%d.%m.%Y %H:%M:%S} {STEP_TIME[k] / 3600} {STEP[k]} Go {v} {i} {CHARGE[k]}"
            for k, (t, i, v, date) in enumerate(zip(TIME, CURRENT, VOLTAGE, DATES, strict=True))
        ]
    ),
    "Bitrode text": table(
        {
            "Total Time, (h:m:s)": [f'="{time}"' for time in clock(TIME)],
            "Loop Counter #1": 1,
            "Step": STEP,
            "Current, A": np.abs(CURRENT),
            "Voltage, V": VOLTAGE,
            "Amp-Hours, AH": CHARGE,
            "Mode": modes("REST", "CHRG", "DCHG"),
        }
    ),
    "Neware text, with step time only": table(
        {
            "Record Index": range(1, 131),
            "Status": modes("Rest", "CC_Chg", "CC_DChg"),
            "Step": STEP,
            "Cur(mA)": CURRENT * 1e3,
            "Vol(mV)": VOLTAGE * 1e3,
            "CapaCity(mAh)": CHARGE * 1e3,
            "Relative Time(h:min:s.ms)": [time.replace(".", ":") for time in clock(STEP_TIME)],
            "Absolute Time": DATES,
        }
    ),
    "text, in Chinese": table(
        {
            "状态": modes("搁置", "恒流充电", "恒流放电"),
            "步次": STEP,
            "电流(mA)": np.abs(CURRENT) * 1e3,
            "电压(V)": VOLTAGE,
            "容量(mAh)": CHARGE * 1e3,
            "相对时间(h:min:s.ms)": clock(STEP_TIME),
            "绝对时间": DATES,
        }
    ).encode("gbk"),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_a_layout_is_read_with_no_options(tmp_path, export):
    recording = read_content(tmp_path, EXPORTS[export], "test.001")
    assert_is_cell_test(recording)
    np.testing.assert_array_equal(recording.table.step_count, STEP + 1)
    np.testing.assert_allclose(recording.table.net_capacity_ah, CHARGE, atol=1e-12)
    assert recording.origin.format == export.split(",")[0]
    assert not warnings_of(recording)


def test_only_strong_evidence_reverses_a_known_vendors_sign(tmp_path):
    flipped = pd.DataFrame({"time/s": TIME, "I/mA": CURRENT * -1e3, "Ecell/V": VOLTAGE})
    assert_is_cell_test(read_content(tmp_path, table(flipped)))
    one_load = read_content(tmp_path, table(flipped[15:65]))
    assert set(one_load.table.current_ampere) == {2}
    assert "as BioLogic has it" in warnings_of(one_load)


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("first_step_on_cycle_line", [True, False])
def test_records_take_their_cycle_and_step_from_summary_rows(tmp_path, separator, first_step_on_cycle_line):
    rows = [
        "Cycle ID,Cap_Chg(mAh),Cap_DChg(mAh)",
        ",Step ID,Step Name,Step Time(h:min:s.ms),End Voltage(V)",
        ",,Record ID,Time(h:min:s.ms),Voltage(V),Current(mA)",
    ]
    for k, (name, time) in enumerate(zip(modes("Rest", "CC_Chg", "CC_DChg"), clock(STEP_TIME), strict=True)):
        if k == 0 or STEP[k] != STEP[k - 1]:
            step = f",{STEP[k]},{name},0:10:00.000,3.9"
            cycle = [f"{1 + STEP[k] // 3},5.1,4.9"] if STEP[k] in (0, 3) else []
            rows += ["".join([*cycle, step])] if first_step_on_cycle_line else [*cycle, step]
        rows.append(f",,{k},{time},{VOLTAGE[k]},{abs(CURRENT[k]) * 1e3}")
    recording = read_content(tmp_path, text(rows).replace(",", separator))
    assert_is_cell_test(recording)
    np.testing.assert_array_equal(recording.table.cycle_count, 1 + STEP // 3)
    assert recording.table.attrs["source_rows"] == 130
    assert not warnings_of(recording)


MPR_COLUMNS = {4: TIME, 6: VOLTAGE, 7: np.diff(CHARGE, prepend=0) * 1e3}


@pytest.mark.parametrize(
    "content",
    [mpr(MPR_COLUMNS), table({"time/s": TIME, "Ewe/V": VOLTAGE, "|I|/A": 1e-4, "(Q-Qo)/mA.h": CHARGE * 1e3}, "\t")],
    ids=["mpr", "mpt"],
)
def test_biologic_current_comes_from_the_charge_where_it_has_no_column(tmp_path, content):
    np.testing.assert_allclose(read_content(tmp_path, content).table.current_ampere, CURRENT, atol=1e-12)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (mpr(MPR_COLUMNS, version=9), "BioLogic .mpr file of an unknown version.*9.*Export it as text"),
        (mpr(MPR_COLUMNS | {999: TIME})[:-9], "BioLogic .mpr file that is damaged"),
        (mpr(MPR_COLUMNS)[:-9], "BioLogic .mpr file that is damaged"),
        (b"NEWARE20240506\xfa" + bytes(4000), "Neware .nda file of an unknown version.*250.*Export it as CSV"),
    ],
    ids=["mpr version", "mpr column", "mpr cut", "nda version"],
)
def test_an_unknown_binary_version_is_named(tmp_path, content, told):
    with pytest.raises(ReadError, match=told):
        read_content(tmp_path, content)


def test_mpr_without_its_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "galvani.BioLogic", None)
    with pytest.raises(ReadError, match=r"battery-workbench\[mpr\]"):
        read_content(tmp_path, mpr(MPR_COLUMNS))
