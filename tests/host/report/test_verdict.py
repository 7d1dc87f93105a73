import pytest

from moteflow.report.verdict import Verdict


@pytest.mark.parametrize(
    ("warnings", "grade", "heading"),
    [
        ([], "good", "Passed."),
        (["One.", "One."], "doubtful", "Passed. But see the warning."),
        (["One.", "Two."], "doubtful", "Passed. But see the warnings."),
    ],
)
def test_no_verdict_looks_good_above_a_warning(warnings, grade, heading):
    html = Verdict("good", "Passed.", "Go on.").html(warnings)
    assert f'<section class="verdict {grade}"><h2>{heading}</h2>' in html
