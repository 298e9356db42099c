"""Notations that are not read. They are known only so that they are refused for their true cause."""

import re

from dypy._tables.cells import Unreadable

_PLAINLY = "Give a line for each row, with commas or tabs between its cells"
_NUMBER = r"[-+−]?\.?\d[\d./]*"
_LATEX = r"\\begin\{|&.*\\\\\s*(?:\\hline\s*)?$|^\W*\d[^\s&]*\s*&|(?:&\s*\W{0,3}\d[^&]*){2}"
# After a variable or a function, if any: brackets in brackets, or one bracket for all the line's numbers.
_BRACKETS = (
    rf"^\s*(?:\w+ ?= ?)?(?:[\w.]+\()?[\[{{]\s*(?:[\[{{(]+\s*{_NUMBER}|{_NUMBER}[ ,]+{_NUMBER}[^\]}}]*+[\]}},;\s]*$)"
)
_CAUSES = {
    re.compile(r"^ *1\.0+e[+-]\d+ \*\s*$"): "scales the numbers, as MATLAB prints them. Use its writematrix",
    re.compile(_LATEX): f"is LaTeX. {_PLAINLY}",
    re.compile(_BRACKETS): f"has a matrix in brackets, as in a program. {_PLAINLY}, or give it to MatrixGame",
}
_SPACED_PAIR = rf'"? *{_NUMBER} +{_NUMBER} *"?'
_SPACED_PAIRS = re.compile(rf"(?:[^,;|\t]*[,;|\t]){{0,2}}?{_SPACED_PAIR}(?:[,;|\t]{_SPACED_PAIR})+[,;|\s]*")
_TWO_NUMBERS = re.compile(r"\d\W*[\s,;|]\W*\d")


def refuse_notations(sample: dict[int, str]) -> None:
    """`sample` has some of the file's lines, by number."""
    for number, line in sample.items():
        for pattern, cause in _CAUSES.items():
            if pattern.search(line):
                raise Unreadable(f"line {number} {cause}")
    # Cut at their spaces, such lines would pass for numbers with decimal commas.
    of_numbers = [number for number, line in sample.items() if _TWO_NUMBERS.search(line)]
    spaced = [number for number in of_numbers if _SPACED_PAIRS.fullmatch(sample[number])]
    if len(spaced) > max(1, len(of_numbers) / 2):
        raise Unreadable(
            f"line {spaced[0]} has cells of two numbers with a space between. Write pairs in brackets, as (3, 0), "
            "and one number with a decimal point and no space"
        )
