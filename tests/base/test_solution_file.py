import json

import numpy as np
import pytest

from gnpp.base.errors import InputError
from gnpp.base.solution import Conflict, JointPath, Solution, Step

CONFLICT = Conflict("too far", ("a",), (("(on a b)",),), (("a", 0),), (("rest", (0,)),))
SOLUTION = Solution(
    "solved",
    "gnpp",
    (Step("(pick arm a)", 1),),
    np.array([0, 0.1]),
    {"Arm": JointPath(("Joint",), np.array([[0.0], [0.3]]))},
    {"a": np.ones((2, 7))},
    {"seconds": 1.5},
    conflicts=(CONFLICT,),
)


def test_what_is_saved_is_read_back(tmp_path):
    SOLUTION.save(tmp_path / "s.json")
    read = Solution.load(tmp_path / "s.json")
    assert (read.plan, read.stats, read.conflicts) == (SOLUTION.plan, SOLUTION.stats, SOLUTION.conflicts)
    assert read.robots["arm"].joints == ("Joint",)
    assert read.robots["arm"].positions.tolist() == [[0], [0.3]]
    Solution("no_plan", "gnpp", explanation="zu weit, à côté").save(tmp_path / "s.json")
    assert Solution.load(tmp_path / "s.json").explanation == "zu weit, à côté"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 2}, "has format 2"),
        ({"status": "solvd"}, "did you mean 'solved'"),
        ({"time": None}, "'time' is missing"),
        ({"time": [0, "1"]}, "time: expected a list of numbers"),
        ({"plan": [{"action": "(a)", "sample": 1.5}]}, "plan[0].sample: expected a whole number, found 1.5"),
        ({"plan": ["(a)"]}, "plan[0]: expected an object"),
        ({"objects": {"a": [[1, 2], [3]]}}, "objects.a: expected a list of equal rows"),
        ({"objects": {"a": [], "A": []}}, "'a' is given twice"),
        ({"robots": {"arm": {"joints": [1], "positions": []}}}, "robots.arm.joints"),
        ({"conflicts": [{"explanation": "", "factors": [["rest", [3]]]}]}, "not listed"),
    ],
)
def test_a_wrong_field_is_named(tmp_path, change, words):
    file = tmp_path / "s.json"
    SOLUTION.save(file)
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(InputError) as caught:
        Solution.load(file)
    assert words in str(caught.value) and caught.value.file == file


@pytest.mark.parametrize("text", ["", "[]", "[" * 100_000, '{"status": "solved", "status": "timeout"}'])
def test_what_is_no_solution_is_refused(tmp_path, text):
    (tmp_path / "s.json").write_text(text)
    with pytest.raises(InputError):
        Solution.load(tmp_path / "s.json")
