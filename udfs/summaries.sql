-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- Any number as a double. Durations count in seconds.
CREATE OR REPLACE TEMP MACRO _ci_number
    (x INTERVAL) AS epoch(x),
    (x) AS x::DOUBLE;

-- Whether an optional column was passed. This is settled while planning, and computes nothing.
-- Without the lists, DuckDB would leave the type of a NULL open, and compute every summary.
CREATE OR REPLACE TEMP MACRO _ci_given(x) AS typeof(first([x])) <> typeof(first([NULL]));

-- favg keeps its digits under a large offset, and covar_samp survives the infinities that stop var_samp.
-- On the DuckDB releases that engines/_states.py knows, register() replaces these two with faster forms.
CREATE OR REPLACE TEMP MACRO _ci_moments(x) AS {'n': count(x), 'mean0': favg(x), 'var0': covar_samp(x, x)};

CREATE OR REPLACE TEMP MACRO _ci_paired(x, y) AS {
    'n': count(x),
    'mean0': favg(x),
    'var0': covar_samp(x, x),
    'mean1': favg(y),
    'var1': covar_samp(y, y),
    'cov': covar_samp(x, y)
};

CREATE OR REPLACE TEMP MACRO _ci_sums
    (x) AS {'n': count(x), 'sum0': sum(x)},
    (x, y) AS {'n': count(x), 'sum0': sum(x), 'sum1': sum(y)},
    (x, y, z) AS {'n': count(x), 'sum0': sum(x), 'sum1': sum(y), 'sum2': sum(z)};
