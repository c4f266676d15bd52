-- What the queries of the table form build on. This file is written by hand.

-- A key groups as in Python: text exactly, and NaN with NULL.
-- An overload for VARCHAR would take an ENUM too, so the choice goes by a probe, as for _ci_if_constant.
CREATE OR REPLACE TEMP MACRO _ci_key(key) AS _ci_either(
    json_type('[]', CASE WHEN typeof(key) = 'VARCHAR' THEN '$[*]' ELSE '$' END),
    key::VARCHAR COLLATE "binary",
    CASE WHEN typeof(key) IN ('FLOAT', 'DOUBLE') AND TRY_CAST(key AS DOUBLE) = 'NaN' THEN NULL ELSE key END
);

-- Values that may be dates, and bounds in the values' own type.
CREATE OR REPLACE TEMP MACRO _ci_moment
    (x DATE) AS _ci_seconds(least(x)),
    (x TIMESTAMP) AS _ci_seconds(least(x)),
    (x TIMESTAMPTZ) AS _ci_seconds(least(x)),
    (x) AS _ci_number(x);
CREATE OR REPLACE TEMP MACRO _ci_typed
    (x DATE, numbers, moments) AS moments::DATE[],
    (x TIMESTAMP, numbers, moments) AS moments,
    (x TIMESTAMPTZ, numbers, moments) AS
        list_transform(least(moments), lambda t: if(isinf(t), t::TIMESTAMPTZ, make_timestamptz(epoch_us(t)))),
    (x, numbers, moments) AS numbers;

-- Whether an argument was given, and its value if it is a constant. Neither needs its columns to be known.
CREATE OR REPLACE TEMP MACRO _ci_argument(x) AS json_array(least(_ci_given(_ci_any(x))), _ci_if_constant(x));
