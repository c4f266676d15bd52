-- What all the other files build on. This one is written by hand.
--
-- Python cannot give DuckDB an aggregate. So a ci_ function gathers a summary of each group with DuckDB's own
-- aggregates, and hands it to a Python function such as _ci_interval, together with the call's options.
-- Those go as a JSON array. least() of one value is that value. It is there because it stops DuckDB from
-- planning the rest of a body when the macro is created, which would make register() much slower.

-- Any number as a double. Durations count in seconds.
CREATE OR REPLACE TEMP MACRO _ci_number
    (x INTERVAL) AS epoch(x),
    (x) AS x::DOUBLE;

-- The constant or limit, where either it or x is a FLOAT and they are equal as such. x is then read as that.
-- Only NULL fits BIT[], and an aggregate, whose type is not known yet.
CREATE OR REPLACE TEMP MACRO _ci_tie
    (x, mark BIT[]) AS NULL,
    (x, mark) AS CASE WHEN 'FLOAT' IN (typeof(x), typeof(mark)) AND TRY_CAST(x AS FLOAT) = TRY_CAST(mark AS FLOAT)
        THEN TRY_CAST(mark AS DOUBLE) END;

-- Whether a row has this level. Text compares exactly, whatever its collation, and 0.1 finds the FLOAT 0.1.
CREATE OR REPLACE TEMP MACRO _ci_is
    (factor VARCHAR, level VARCHAR) AS factor COLLATE "binary" = level,
    (factor, level) AS
        CASE WHEN typeof(factor) = 'FLOAT' THEN factor::FLOAT = level::FLOAT ELSE factor = level END;

-- 0 for the level a, 1 for the level b, and NULL for any other.
CREATE OR REPLACE TEMP MACRO _ci_arm(factor, a, b) AS
    CASE WHEN _ci_is(factor, a) THEN 0::TINYINT WHEN _ci_is(factor, b) THEN 1::TINYINT END;

-- The answer of _ci_any, in summaries.sql, as true or false. DuckDB drops the aggregates of a false CASE.
CREATE OR REPLACE TEMP MACRO _ci_given
    (special BIT) AS true,
    (special) AS false;

-- Whether one argument was given and none of the others. Its rows then need no NULL fields, which slow a list.
CREATE OR REPLACE TEMP MACRO _ci_alone(own, others) AS _ci_given(own) AND NOT _ci_given(others);

-- An argument that may be a number or a column is split in two, of which one is NULL. A number then travels
-- with the options and costs no aggregate. json_type gives a list only if its path is constant, and DuckDB
-- binds only the overload that it picks. A number that passed for a column would give the same result.
-- The type of an aggregate is not known yet, so it gets the overload that names a type.
CREATE OR REPLACE TEMP MACRO _ci_probe(x) AS json_type('[]', CASE WHEN x IS NULL THEN '$[*]' ELSE '$[*]' END);
CREATE OR REPLACE TEMP MACRO _ci_either
    (probe VARCHAR, constant, otherwise) AS otherwise,
    (probe, constant, otherwise) AS constant;
CREATE OR REPLACE TEMP MACRO _ci_if_constant(x) AS _ci_either(_ci_probe(x), x, NULL);
CREATE OR REPLACE TEMP MACRO _ci_if_number(x) AS _ci_either(_ci_probe(x), _ci_number(x), NULL);
CREATE OR REPLACE TEMP MACRO _ci_if_column(x) AS _ci_either(_ci_probe(x), NULL, _ci_number(x));
CREATE OR REPLACE TEMP MACRO _ci_if_list(x) AS _ci_either(_ci_probe(x), NULL, x);

-- Empty text. In a survey it also sorts the groups, which DuckDB might else hand over one by one, so that
-- Python sees whether they share their units. Other calls bind no window, and so may stand in HAVING.
CREATE OR REPLACE TEMP MACRO _ci_sorting
    (probe VARCHAR, strata) AS left('', row_number() OVER (ORDER BY min(hash(strata)), count(*))),
    (probe, strata) AS '';
CREATE OR REPLACE TEMP MACRO _ci_together(method, strata, other) AS _ci_sorting(json_type('[]',
    CASE WHEN strata IS NOT NULL OR other IS NOT NULL OR method::VARCHAR = 'linearized' THEN '$' ELSE '$[*]' END
), strata);

-- As CASE, for a condition on types. Only the branch that it picks is bound, so their types may differ.
CREATE OR REPLACE TEMP MACRO _ci_if(condition, yes, no) AS
    _ci_either(json_type('[]', CASE WHEN condition THEN '$[*]' ELSE '$' END), yes, no);

-- For an argument that may be a struct or a list of columns, a category or a date.
CREATE OR REPLACE TEMP MACRO _ci_is_number(x) AS
    regexp_matches(typeof(x), '^(U?[A-Z]*INT(EGER|ERVAL)?|FLOAT|DOUBLE|DECIMAL.*\)|BOOLEAN|"?NULL"?)$');
CREATE OR REPLACE TEMP MACRO _ci_is_several(x) AS regexp_matches(typeof(x), '^STRUCT|\]$');
CREATE OR REPLACE TEMP MACRO _ci_lists_several(x) AS regexp_matches(typeof(x), '^STRUCT|\]\[\d*\]$');

-- The type of an aggregate shows too late to settle that of the result.
CREATE OR REPLACE TEMP MACRO _ci_if_seen(request, x) AS _ci_if(_ci_lists_several(x), request,
    CASE WHEN _ci_lists_several(x) THEN error('Make the lists of several predictors in a subquery.') ELSE request END);

-- The least and the largest value of a column of limits, in the rows that have an x.
CREATE OR REPLACE TEMP MACRO _ci_filled(x, value, absent) AS
    +(CASE WHEN x <> 'NaN' THEN CASE WHEN value <> 'NaN' THEN value ELSE absent::DOUBLE END END);
CREATE OR REPLACE TEMP MACRO _ci_span(x, value, absent) AS
    {'least': min(_ci_filled(x, value, absent)), 'most': max(_ci_filled(x, value, absent))};
