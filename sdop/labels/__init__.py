"""Labels: `split` takes them off an argument, a `Key` matches them, and `dates` puts them in order of time.

Labels that can be tied to the elements are matched, and refused if they match only in part. Others leave the
entries in their positions, with a warning if the elements have labels of their own.
"""

from sdop.labels import key as _key
from sdop.labels import spelling as _spelling
from sdop.labels.arguments import ABSENT, Counted, Keys, meaningful, shared_labels, split, taken
from sdop.labels.key import PLACEHOLDERS, Key, chosen, labelled_columns, split_table

__all__ = [
    "ABSENT",
    "PLACEHOLDERS",
    "Counted",
    "Key",
    "Keys",
    "chosen",
    "labelled_columns",
    "meaningful",
    "shared_labels",
    "split",
    "split_table",
    "taken",
]

# Stored keys of earlier releases name these.
_Reading, _text, _words = _key.Reading, _spelling.plain, _spelling.words
_pair_words, _letters = _spelling.pair_words, _spelling.letters
