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

-- Internal. The findings that must stand beside a table's figures: errors, doubts about its register, and gaps that
-- were `filled`. A group of areas says only that a member's gap was filled.
CREATE OR REPLACE MACRO _cautions() AS TABLE
WITH own AS MATERIALIZED (
    SELECT table_id, dataset, recipe, area, year, t.sex, bool_or(rule IN ($filled_rules)) AS filled,
        string_agg(f.message, ' ' ORDER BY f.notes) AS note,
        _notes(string_agg(trim(f.notes, '[]'), ',' ORDER BY f.notes)) AS notes
    FROM result_findings f JOIN result_tables t USING (run_id, area, year) JOIN result_runs USING (run_id)
    WHERE coalesce(f.sex, t.sex) = t.sex AND (rule IN ($filled_rules) OR severity = 'error'
        OR (severity = 'warning' AND rule IN ('break', 'register-fell', 'burst-kept', 'ages-unknown', 'population-unused')))
    GROUP BY table_id, dataset, recipe, area, year, t.sex
), pooled AS (
    SELECT DISTINCT g.table_id, _notes(_note(true, {code: 'rests-on-filled'})) AS notes
    FROM result_group_tables g JOIN result_runs USING (run_id) JOIN own USING (dataset, recipe, year, sex)
    WHERE filled AND list_contains(string_split(members, '+'), own.area)
)
SELECT table_id, filled, note, notes FROM own UNION ALL SELECT table_id, true, _english(notes), notes FROM pooled;

-- Internal. The tables for which missing deaths or people were estimated.
CREATE OR REPLACE MACRO _filled() AS TABLE SELECT table_id FROM _cautions() WHERE filled;

-- Internal. The note for a comparison of two tables, if either of them is one of those.
CREATE OR REPLACE MACRO _filled_note(a, b) AS
_note(a IN (SELECT table_id FROM _filled()) OR b IN (SELECT table_id FROM _filled()), {code: 'rests-on-filled'});
