"""Scores the right side of a `u_t` equation with the suite's own scorer.

Usage: suite_score.py CASE '{"u_xx": 0.1, ...}', with the suite on PYTHONPATH.
"""

import json
import sys

import bench
from cases import CASES


def main() -> None:
    case, found = sys.argv[1:]
    terms = [{"term": term, "coefficient": value, "std_error": 0} for term, value in json.loads(found).items()]
    score = bench.score(CASES[case], {"verdict": "", "equations": [{"lhs": "u_t", "text": "", "terms": terms}]}, 0)
    print(json.dumps({"exact": score.exact, "error": score.error}))


if __name__ == "__main__":
    main()
