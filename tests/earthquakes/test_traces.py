"""The faults of a source model, as a map shows them."""

from dataclasses import replace

from numpy.testing import assert_allclose

from rtgm_cli.earthquakes.traces import fault_traces
from tests.earthquakes.test_ruptures import read
from tests.support import ROOT

MODEL = ROOT / "data/manila/model/source_model.xml"


def test_each_fault_is_found_once_whatever_its_kind_and_however_many_branches_have_it():
    traces = fault_traces(2 * list(read(MODEL).values()))
    assert [name for name, _ in traces] == [
        "West Valley Fault",
        "East Valley Fault",
        "Philippine Fault, Infanta",
        "Philippine Fault, Digdig",
        "Lubang Fault",
        "Manila Trench interface",
    ]
    assert_allclose(traces[1][1].coords, [(121.13, 14.684), (121.142, 14.694), (121.205, 14.79)])
    assert_allclose(
        traces[-1][1].coords[0], (119.75, 13.45)
    )  # the top edge, and not the bottom one


def test_a_fault_deep_in_a_slab_is_left_out():
    fault = read(MODEL)["lubang"]
    assert not fault_traces([replace(fault, surface=replace(fault.surface, top=60, bottom=90))])
