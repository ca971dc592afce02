import copy
import pickle
import threading
import warnings

import pytest
from sklearn.linear_model import LogisticRegression

import sgw
from sgw.support.notes import Note, announce, muted
from sgw.support.wording import ByArm, Item, Listing, People, Remedy, Voice, column_named

REMEDY = Remedy("Pass missing='drop'.", explorer="Choose it under Missing values.")
NOTE = Note(
    "gaps",
    "{column} is missing for {n}.",
    warning=True,
    remedy=REMEDY,
    column=column_named("30 day {death}"),
    n=ByArm(1, 1200),
)


def levels(count):
    return Listing("level", tuple(Item(f"site {i}", level=("site", str(i))) for i in range(count)), True)


def test_a_note_is_a_string_that_keeps_its_facts():
    assert (
        NOTE
        == "'30 day {death}' is missing for 1,201 people (1 treated, 1,200 control). Pass missing='drop'."
    )
    for note in (NOTE, pickle.loads(pickle.dumps(NOTE)), copy.deepcopy(NOTE), copy.copy(NOTE)):
        assert (note, note.kind, note.warning, note.columns) == (NOTE, "gaps", True, ("30 day {death}",))
        assert note.counts == {"n": 1201, "n_treated": 1, "n_control": 1200}


def test_each_reader_gets_their_own_words():
    assert NOTE.worded(Voice("explorer")).endswith("control). Choose it under Missing values.")
    hidden = Voice("report", {"30 day {death}": "30 day death"}, hide_counts=True)
    assert NOTE.worded(hidden) == "'30 day death' is missing for [hidden] people."


def test_a_hidden_count_of_one_reads_like_any_other():
    one, five = (Note("few", "{n:row}", n=People(n)).worded(Voice(hide_counts=True)) for n in (1, 5))
    assert one == five


def test_a_long_list_is_a_count_and_the_worst_three_with_the_rest_in_a_table():
    long, short = (Note("many", "In {levels}.", levels=levels(count)) for count in (200, 3))
    assert long == "In 200 levels (the worst are site 0, site 1 and site 2)."
    assert long.table.level.tolist() == [str(i) for i in range(200)]
    assert (short, short.table) == ("In site 0, site 1 and site 2.", None)


def test_a_note_that_tells_a_size_leaves_no_trace_of_a_hidden_level():
    voice = Voice("report", hidden_levels=frozenset({("site", "0")}))
    assert Note("few", "In {levels}.", tells_size=True, levels=levels(1)).worded(voice) == ""
    assert Note("few", "In {levels}.", tells_size=True, levels=levels(2)).worded(voice) == "In site 1."


def test_a_warning_carries_its_note():
    with pytest.warns(sgw.SgwWarning) as caught:
        announce([NOTE, NOTE, NOTE.but(warning=False, n=ByArm(2, 2))])
    assert [warning.message.args[0].kind for warning in caught] == ["gaps"]


def test_an_error_keeps_its_remedies_through_a_worker():
    error = pickle.loads(pickle.dumps(sgw.InputError("Values are missing.", REMEDY)))
    assert str(error) == "Values are missing. Pass missing='drop'."
    assert error.worded("explorer") == "Values are missing. Choose it under Missing values."


def test_overlapping_classifier_fits_leave_warnings_as_they_were():
    study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"])
    started, resume, fits = [threading.Event(), threading.Event()], [threading.Event(), threading.Event()], {}

    def fit(i):
        def wait(fraction, message):
            if "LogisticRegression" in message:
                started[i].set()
                resume[i].wait(30)

        with muted():
            fits[i] = study.fit(LogisticRegression(max_iter=(1, 100)[i]), progress=wait)

    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        before = list(warnings.filters), warnings.showwarning
        threads = [threading.Thread(target=fit, args=(i,)) for i in (0, 1)]
        for i in (0, 1):
            threads[i].start()
            assert started[i].wait(30)
        announce([NOTE])
        for i in (0, 1):  # the first to start is the first to end, so they do not nest
            resume[i].set()
            threads[i].join()
        announce([NOTE])
        assert (list(warnings.filters), warnings.showwarning) == before
    assert [warning.category for warning in shown] == [sgw.SgwWarning] * 2
    assert (fits[0].converged, fits[1].converged) == (False, True)
