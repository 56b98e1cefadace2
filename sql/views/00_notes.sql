-- Internal. DuckDB 2 stores if() as a function, which clients of version 1 lack.
CREATE OR REPLACE MACRO _if(test, yes, otherwise) AS CASE WHEN test THEN yes ELSE otherwise END;

-- Internal. A note of schemas/notes.toml as JSON, from a struct of its code and values, if the test holds.
CREATE OR REPLACE MACRO _note(test, said) AS CASE WHEN test THEN to_json(said)::VARCHAR END;

-- Internal. One note, or several with commas between, as the list that a `notes` column holds.
CREATE OR REPLACE MACRO _notes(listed) AS '[' || nullif(listed, '') || ']';

-- Internal. The English of a `notes` column.
CREATE OR REPLACE MACRO _english(notes) AS list_aggregate(list_transform(
    json_extract(notes, '$[*]'), lambda said: list_reduce(
        json_keys(said), lambda words, blank: replace(words, '{' || blank || '}', json_extract_string(said, blank)),
        json_extract_string('$sentences', json_extract_string(said, 'code'))
    )
), 'string_agg', ' ');

-- Internal. The tables for which missing deaths or people were estimated, with the findings that say so.
CREATE OR REPLACE MACRO _filled() AS TABLE
SELECT table_id, string_agg(f.message, ' ' ORDER BY f.notes) AS note,
    _notes(string_agg(trim(f.notes, '[]'), ',' ORDER BY f.notes)) AS notes
FROM result_findings f JOIN result_tables USING (run_id, area, year, sex)
WHERE rule IN ($filled_rules) GROUP BY table_id;

-- Internal. The note for a comparison of two tables, if either of them is one of those.
CREATE OR REPLACE MACRO _filled_note(a, b) AS
_note(a IN (SELECT table_id FROM _filled()) OR b IN (SELECT table_id FROM _filled()), {code: 'rests-on-filled'});
