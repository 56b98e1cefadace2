"""The reader of users' files. `reading.read` is the way in, and takes a file through these stages:

    formats/   bytes to sheets of text: zips, CSV, workbooks, JSON, and the files of Stata, SPSS and R
    layout/    sheets to tables: where each is, and what its headers, titles and columns say
    cells/     tables to long rows: ages, sexes, places, periods, numbers and their scales
    records/   lists of individual deaths, which are streamed and checked row by row
    checks/    long rows accepted or refused: totals, identities, deaths against population

A stage imports only from those before it. `summary.py` says how a file was understood.

If a file is misread, start here:

    letters are garbled, or columns run together     formats/text_files.py
    the wrong row is taken for the header            layout/header_rows.py
    a header word is not recognised                  layout/header_words.py, with the words in vocabulary.py
    a column is taken for something else             layout/column_contents.py, by_values/
    a column that is not read is refused, or is not  layout/unread_columns.py, records/unread_columns.py
    labels in another language are misread           layout/age_labels.py, cells/sexes_by_figures.py
    the advice is wrong, or there is none            the check that refuses, and advice.py
    a title or a footnote is misunderstood           layout/title_phrases.py
    a row is taken for a footnote or a heading       cells/data_rows.py
    an age, a place or a number is misread           cells/ages.py, places.py, amounts.py, scales.py
    a total row is refused, or is counted twice      checks/total_rows.py, hidden_totals.py

All stages share `sheet` (a grid of text), `options` (what the user says), `vocabulary`, `limits`, and
`refusals`, `problems` and `reasons` (which cells are wrong, why, and what may settle it).
"""
