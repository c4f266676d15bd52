-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- A value of the type BIT, unless every argument is a bare NULL. DuckDB picks an overload by type before it
-- reads any body, so the one for `special BIT` costs nothing in a call that leaves these arguments out.
--
-- Only NULL fits BIT[]. So does an argument whose type DuckDB cannot tell yet, such as an aggregate, but then
-- it cannot tell the type of the body either, and that fits BIT.
CREATE OR REPLACE TEMP MACRO _ci_any
    (a BIT[]) AS coalesce(a) IS NULL,
    (a) AS NULL::BIT,
    (a BIT[], b BIT[]) AS coalesce(a, b) IS NULL,
    (a, b) AS NULL::BIT,
    (a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[]) AS coalesce(a, b, c, d, e, f) IS NULL,
    (a, b, c, d, e, f) AS NULL::BIT,
    (a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[], g BIT[]) AS
        coalesce(a, b, c, d, e, f, g) IS NULL,
    (a, b, c, d, e, f, g) AS NULL::BIT,
    (a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[], g BIT[], h BIT[]) AS
        coalesce(a, b, c, d, e, f, g, h) IS NULL,
    (a, b, c, d, e, f, g, h) AS NULL::BIT,
    (a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[], g BIT[], h BIT[], i BIT[]) AS
        coalesce(a, b, c, d, e, f, g, h, i) IS NULL,
    (a, b, c, d, e, f, g, h, i) AS NULL::BIT,
    (a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[], g BIT[], h BIT[], i BIT[], j BIT[]) AS
        coalesce(a, b, c, d, e, f, g, h, i, j) IS NULL,
    (a, b, c, d, e, f, g, h, i, j) AS NULL::BIT,
    (a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[], g BIT[], h BIT[], i BIT[], j BIT[], k BIT[]) AS
        coalesce(a, b, c, d, e, f, g, h, i, j, k) IS NULL,
    (a, b, c, d, e, f, g, h, i, j, k) AS NULL::BIT,
    (
        a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[], g BIT[], h BIT[], i BIT[], j BIT[], k BIT[],
        l BIT[]
    ) AS coalesce(a, b, c, d, e, f, g, h, i, j, k, l) IS NULL,
    (a, b, c, d, e, f, g, h, i, j, k, l) AS NULL::BIT,
    (
        a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[], g BIT[], h BIT[], i BIT[], j BIT[], k BIT[],
        l BIT[], m BIT[]
    ) AS coalesce(a, b, c, d, e, f, g, h, i, j, k, l, m) IS NULL,
    (a, b, c, d, e, f, g, h, i, j, k, l, m) AS NULL::BIT,
    (
        a BIT[], b BIT[], c BIT[], d BIT[], e BIT[], f BIT[], g BIT[], h BIT[], i BIT[], j BIT[], k BIT[],
        l BIT[], m BIT[], n BIT[]
    ) AS coalesce(a, b, c, d, e, f, g, h, i, j, k, l, m, n) IS NULL,
    (a, b, c, d, e, f, g, h, i, j, k, l, m, n) AS NULL::BIT;

-- A date or a timestamp as a double.
CREATE OR REPLACE TEMP MACRO _ci_seconds(x) AS
    coalesce(epoch(x), (CASE WHEN x = 'infinity' THEN 'inf' WHEN x = '-infinity' THEN '-inf' END)::DOUBLE);

-- What is left of a value without its first 12 bits.
CREATE OR REPLACE TEMP MACRO _ci_last_digits(x) AS (x - ((x * 2199023255553) - ((x * 2199023255553) - x)));

-- The value, made positive if it is tiny, so that such values cannot pass for a constant 0.
CREATE OR REPLACE TEMP MACRO _ci_lifted(x) AS CASE WHEN abs(x) > 1e-155 THEN x ELSE abs(x) END;

-- The value, or 0 where it is missing.
CREATE OR REPLACE TEMP MACRO _ci_or_zero(x) AS coalesce(nullif(x, 'NaN'), 0);

-- favg keeps its digits under a large offset, and covar_samp survives the infinities that stop
-- var_samp. No ordinary aggregate gives a shape that survives an offset, so that takes the rows.
-- On the DuckDB releases that it knows, register() replaces these three with faster forms.
CREATE OR REPLACE TEMP MACRO _ci_total_moments
    (x) AS {'n': count(x), 'mean0': favg(x), 'var0': covar_samp(x, x)},
    (x, fine_x) AS {
        'n': count(x), 'mean0': favg(x), 'var0': covar_samp(x, x),
        'fine_': {'n': count(fine_x), 'mean0': favg(fine_x), 'var0': covar_samp(fine_x, fine_x)}
    };

CREATE OR REPLACE TEMP MACRO _ci_total_shape
    (x) AS list(x) FILTER (x IS NOT NULL),
    (x, fine_x) AS list(x) FILTER (x IS NOT NULL);

CREATE OR REPLACE TEMP MACRO _ci_total_paired
    (x, y) AS {
        'n': count(x), 'mean0': favg(x), 'var0': covar_samp(x, x), 'mean1': favg(y), 'var1': covar_samp(y, y),
        'cov': covar_samp(x, y)
    },
    (x, y, fine_x, fine_y) AS {
        'n': count(x), 'mean0': favg(x), 'var0': covar_samp(x, x), 'mean1': favg(y), 'var1': covar_samp(y, y),
        'cov': covar_samp(x, y),
        'fine_': {
            'n': count(fine_x), 'mean0': favg(fine_x), 'var0': covar_samp(fine_x, fine_x),
            'mean1': favg(fine_y), 'var1': covar_samp(fine_y, fine_y), 'cov': covar_samp(fine_x, fine_y)
        }
    };

CREATE OR REPLACE TEMP MACRO _ci_total_sums
    (x) AS {'n': count(x), 'sum0': sum(x)},
    (x, y) AS {'n': count(x), 'sum0': sum(x), 'sum1': sum(y)},
    (x, y, z) AS {'n': count(x), 'sum0': sum(x), 'sum1': sum(y), 'sum2': sum(z)},
    (x, y, z, a, b, c) AS {
        'n': count(x), 'sum0': sum(x), 'sum1': sum(y), 'sum2': sum(z), 'sum3': sum(a), 'sum4': sum(b),
        'sum5': sum(c)
    },
    (x, y, z, a, b, c, d, e, f) AS {
        'n': count(x), 'sum0': sum(x), 'sum1': sum(y), 'sum2': sum(z), 'sum3': sum(a), 'sum4': sum(b),
        'sum5': sum(c), 'sum6': sum(d), 'sum7': sum(e), 'sum8': sum(f)
    };

-- The rest take doubles, and total the rows that have them all, or those of the levels a and b.
-- A value outside a method's range becomes -1e200, which gives its group the note out_of_range.
-- The terms may be followed by the last digits of large values, which a running mean would lose.
-- Adding 0 times a level's value keeps them to the rows of that level.
-- The unary plus makes DuckDB evaluate a CASE once, however many aggregates use it.
CREATE OR REPLACE TEMP MACRO _ci_moments_with_shape
    (x) AS _ci_total_shape(
        +(CASE WHEN x <> 'NaN' THEN _ci_lifted(x) END),
        +(CASE WHEN (abs(x) > 524288.0) AND x <> 'NaN' THEN _ci_last_digits(x) END)
    ),
    (x, is_a, is_b) AS {
        'a': _ci_total_shape(
            +(CASE WHEN is_a AND x <> 'NaN' THEN _ci_lifted(x) END),
            +(CASE WHEN (abs(x) > 524288.0) AND x <> 'NaN'
                THEN _ci_last_digits(x) END)
            + 0 * +(CASE WHEN is_a AND x <> 'NaN'
                THEN _ci_lifted(x) END)
        ),
        'b': _ci_total_shape(
            +(CASE WHEN is_b AND x <> 'NaN' THEN _ci_lifted(x) END),
            +(CASE WHEN (abs(x) > 524288.0) AND x <> 'NaN'
                THEN _ci_last_digits(x) END)
            + 0 * +(CASE WHEN is_b AND x <> 'NaN'
                THEN _ci_lifted(x) END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_moments
    (x) AS _ci_total_moments(
        +(CASE WHEN x <> 'NaN' THEN _ci_lifted(x) END),
        +(CASE WHEN (abs(x) > 524288.0) AND x <> 'NaN' THEN _ci_last_digits(x) END)
    ),
    (x, is_a, is_b) AS {
        'a': _ci_total_moments(
            +(CASE WHEN is_a AND x <> 'NaN' THEN _ci_lifted(x) END),
            +(CASE WHEN (abs(x) > 524288.0) AND x <> 'NaN'
                THEN _ci_last_digits(x) END)
            + 0 * +(CASE WHEN is_a AND x <> 'NaN'
                THEN _ci_lifted(x) END)
        ),
        'b': _ci_total_moments(
            +(CASE WHEN is_b AND x <> 'NaN' THEN _ci_lifted(x) END),
            +(CASE WHEN (abs(x) > 524288.0) AND x <> 'NaN'
                THEN _ci_last_digits(x) END)
            + 0 * +(CASE WHEN is_b AND x <> 'NaN'
                THEN _ci_lifted(x) END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_per
    (x, per) AS _ci_total_paired(
        +(CASE WHEN x <> 'NaN' AND per <> 'NaN' THEN _ci_lifted(x) END),
        +(CASE WHEN x <> 'NaN' AND per <> 'NaN' THEN _ci_lifted(per) END),
        +(CASE WHEN (abs(x) > 524288.0 OR abs(per) > 524288.0) AND x <> 'NaN' AND per <> 'NaN'
            THEN CASE WHEN (524288 < abs(x))
                THEN _ci_last_digits(x)
                ELSE x END END),
        +(CASE WHEN (abs(x) > 524288.0 OR abs(per) > 524288.0) AND x <> 'NaN' AND per <> 'NaN'
            THEN CASE WHEN (524288 < abs(per))
                THEN _ci_last_digits(per)
                ELSE per END END)
    ),
    (x, per, is_a, is_b) AS {
        'a': _ci_total_paired(
            +(CASE WHEN is_a AND x <> 'NaN' AND per <> 'NaN' THEN _ci_lifted(x) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND per <> 'NaN' THEN _ci_lifted(per) END),
            +(CASE WHEN (abs(x) > 524288.0 OR abs(per) > 524288.0) AND x <> 'NaN' AND per <> 'NaN'
                THEN CASE WHEN (524288 < abs(x))
                    THEN _ci_last_digits(x)
                    ELSE x END END)
            + 0 * +(CASE WHEN is_a AND x <> 'NaN' AND per <> 'NaN'
                THEN _ci_lifted(x) END),
            +(CASE WHEN (abs(x) > 524288.0 OR abs(per) > 524288.0) AND x <> 'NaN' AND per <> 'NaN'
                THEN CASE WHEN (524288 < abs(per))
                    THEN _ci_last_digits(per)
                    ELSE per END END)
            + 0 * +(CASE WHEN is_a AND x <> 'NaN' AND per <> 'NaN'
                THEN _ci_lifted(x) END)
        ),
        'b': _ci_total_paired(
            +(CASE WHEN is_b AND x <> 'NaN' AND per <> 'NaN' THEN _ci_lifted(x) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND per <> 'NaN' THEN _ci_lifted(per) END),
            +(CASE WHEN (abs(x) > 524288.0 OR abs(per) > 524288.0) AND x <> 'NaN' AND per <> 'NaN'
                THEN CASE WHEN (524288 < abs(x))
                    THEN _ci_last_digits(x)
                    ELSE x END END)
            + 0 * +(CASE WHEN is_b AND x <> 'NaN' AND per <> 'NaN'
                THEN _ci_lifted(x) END),
            +(CASE WHEN (abs(x) > 524288.0 OR abs(per) > 524288.0) AND x <> 'NaN' AND per <> 'NaN'
                THEN CASE WHEN (524288 < abs(per))
                    THEN _ci_last_digits(per)
                    ELSE per END END)
            + 0 * +(CASE WHEN is_b AND x <> 'NaN' AND per <> 'NaN'
                THEN _ci_lifted(x) END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_covaried(x, covariate, is_a, is_b) AS {
    'a': _ci_total_paired(
        +(CASE WHEN is_a AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN' THEN _ci_lifted(x) END),
        +(CASE WHEN is_a AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN _ci_lifted(_ci_or_zero(covariate)) END),
        +(CASE WHEN (abs(x) > 524288.0 OR abs(_ci_or_zero(covariate)) > 524288.0) AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN CASE WHEN (524288 < abs(x))
                THEN _ci_last_digits(x)
                ELSE x END END)
        + 0 * +(CASE WHEN is_a AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN _ci_lifted(x) END),
        +(CASE WHEN (abs(x) > 524288.0 OR abs(_ci_or_zero(covariate)) > 524288.0) AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN CASE WHEN (524288 < abs(_ci_or_zero(covariate)))
                THEN _ci_last_digits(_ci_or_zero(covariate))
                ELSE _ci_or_zero(covariate) END END)
        + 0 * +(CASE WHEN is_a AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN _ci_lifted(x) END)
    ),
    'b': _ci_total_paired(
        +(CASE WHEN is_b AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN' THEN _ci_lifted(x) END),
        +(CASE WHEN is_b AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN _ci_lifted(_ci_or_zero(covariate)) END),
        +(CASE WHEN (abs(x) > 524288.0 OR abs(_ci_or_zero(covariate)) > 524288.0) AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN CASE WHEN (524288 < abs(x))
                THEN _ci_last_digits(x)
                ELSE x END END)
        + 0 * +(CASE WHEN is_b AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN _ci_lifted(x) END),
        +(CASE WHEN (abs(x) > 524288.0 OR abs(_ci_or_zero(covariate)) > 524288.0) AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN CASE WHEN (524288 < abs(_ci_or_zero(covariate)))
                THEN _ci_last_digits(_ci_or_zero(covariate))
                ELSE _ci_or_zero(covariate) END END)
        + 0 * +(CASE WHEN is_b AND x <> 'NaN' AND _ci_or_zero(covariate) <> 'NaN'
            THEN _ci_lifted(x) END)
    )
};

CREATE OR REPLACE TEMP MACRO _ci_waiting_times
    (x, is_boolean) AS _ci_total_sums(
        CASE WHEN is_boolean
            THEN x
            ELSE +(CASE WHEN x <> 'NaN'
                THEN CASE WHEN (0 <= x)
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END) END
    ),
    (x, is_a, is_b) AS {
        'a': _ci_total_sums(
            +(CASE WHEN is_a AND x <> 'NaN' THEN CASE WHEN (0 <= x) THEN x ELSE (-1e+200 - abs(x)) END END)
        ),
        'b': _ci_total_sums(
            +(CASE WHEN is_b AND x <> 'NaN' THEN CASE WHEN (0 <= x) THEN x ELSE (-1e+200 - abs(x)) END END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_outcomes
    (x, is_boolean) AS _ci_total_sums(
        CASE WHEN is_boolean
            THEN x
            ELSE +(CASE WHEN x <> 'NaN'
                THEN CASE WHEN ((x * x) = x)
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END) END
    ),
    (x, is_a, is_b) AS {
        'a': _ci_total_sums(
            +(CASE WHEN is_a AND x <> 'NaN'
                THEN CASE WHEN ((x * x) = x)
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END)
        ),
        'b': _ci_total_sums(
            +(CASE WHEN is_b AND x <> 'NaN'
                THEN CASE WHEN ((x * x) = x)
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_dispersed_successes
    (x, trials) AS _ci_total_sums(
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN'
            THEN CASE WHEN (((0 <= x) AND (x = floor(x))) AND (((0 <= trials) AND (trials = floor(trials))) AND (x <= trials)))
                THEN x
                ELSE (-1e+200 - abs(x)) END END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN trials END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN (x * x) END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN (x * trials) END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN (trials * trials) END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN ((x * x) * x) END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN ((x * x) * trials) END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN ((x * trials) * trials) END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN ((trials * trials) * trials) END)
    ),
    (x, trials, is_a, is_b) AS {
        'a': _ci_total_sums(
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN'
                THEN CASE WHEN (((0 <= x) AND (x = floor(x))) AND (((0 <= trials) AND (trials = floor(trials))) AND (x <= trials)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN trials END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN (x * x) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN (x * trials) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN (trials * trials) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN ((x * x) * x) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN ((x * x) * trials) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN ((x * trials) * trials) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN ((trials * trials) * trials) END)
        ),
        'b': _ci_total_sums(
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN'
                THEN CASE WHEN (((0 <= x) AND (x = floor(x))) AND (((0 <= trials) AND (trials = floor(trials))) AND (x <= trials)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN trials END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN (x * x) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN (x * trials) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN (trials * trials) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN ((x * x) * x) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN ((x * x) * trials) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN ((x * trials) * trials) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN ((trials * trials) * trials) END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_successes
    (x, trials) AS _ci_total_sums(
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN'
            THEN CASE WHEN (((0 <= x) AND (x = floor(x))) AND (((0 <= trials) AND (trials = floor(trials))) AND (x <= trials)))
                THEN x
                ELSE (-1e+200 - abs(x)) END END),
        +(CASE WHEN x <> 'NaN' AND trials <> 'NaN' THEN trials END)
    ),
    (x, trials, is_a, is_b) AS {
        'a': _ci_total_sums(
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN'
                THEN CASE WHEN (((0 <= x) AND (x = floor(x))) AND (((0 <= trials) AND (trials = floor(trials))) AND (x <= trials)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_a AND x <> 'NaN' AND trials <> 'NaN' THEN trials END)
        ),
        'b': _ci_total_sums(
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN'
                THEN CASE WHEN (((0 <= x) AND (x = floor(x))) AND (((0 <= trials) AND (trials = floor(trials))) AND (x <= trials)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_b AND x <> 'NaN' AND trials <> 'NaN' THEN trials END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_differences(x, y) AS _ci_total_moments(
    +(CASE WHEN x <> 'NaN' AND y <> 'NaN' THEN _ci_lifted((x - y)) END),
    +(CASE WHEN (abs((x - y)) > 524288.0) AND x <> 'NaN' AND y <> 'NaN'
        THEN _ci_last_digits((x - y)) END)
);

CREATE OR REPLACE TEMP MACRO _ci_paired(x, y) AS _ci_total_paired(
    +(CASE WHEN x <> 'NaN' AND y <> 'NaN' THEN _ci_lifted(x) END),
    +(CASE WHEN x <> 'NaN' AND y <> 'NaN' THEN _ci_lifted(y) END),
    +(CASE WHEN (abs(x) > 524288.0 OR abs(y) > 524288.0) AND x <> 'NaN' AND y <> 'NaN'
        THEN CASE WHEN (524288 < abs(x))
            THEN _ci_last_digits(x)
            ELSE x END END),
    +(CASE WHEN (abs(x) > 524288.0 OR abs(y) > 524288.0) AND x <> 'NaN' AND y <> 'NaN'
        THEN CASE WHEN (524288 < abs(y))
            THEN _ci_last_digits(y)
            ELSE y END END)
);

CREATE OR REPLACE TEMP MACRO _ci_scored_cells(x, expected) AS _ci_total_sums(
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN'
        THEN CASE WHEN (0 <= x)
            THEN x
            ELSE (-1e+200 - abs(x)) END END),
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN' THEN expected END),
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN'
        THEN CASE WHEN (0 < expected)
            THEN (((x - expected) * (x - expected)) / expected)
            ELSE (-1e+200 - abs(expected)) END END),
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN'
        THEN CASE WHEN (0 < expected)
            THEN (x / expected)
            ELSE (-1e+200 - abs(expected)) END END),
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN'
        THEN CASE WHEN (0 < expected)
            THEN (x * ((x / expected) * (x / expected)))
            ELSE (-1e+200 - abs(expected)) END END),
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN'
        THEN CASE WHEN (0 < expected)
            THEN ((x * ((x / expected) * (x / expected))) * (x / expected))
            ELSE (-1e+200 - abs(expected)) END END)
);

CREATE OR REPLACE TEMP MACRO _ci_cells(x, expected) AS _ci_total_sums(
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN'
        THEN CASE WHEN (0 <= x)
            THEN x
            ELSE (-1e+200 - abs(x)) END END),
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN' THEN expected END),
    +(CASE WHEN x <> 'NaN' AND expected <> 'NaN'
        THEN CASE WHEN (0 < expected)
            THEN (((x - expected) * (x - expected)) / expected)
            ELSE (-1e+200 - abs(expected)) END END)
);

CREATE OR REPLACE TEMP MACRO _ci_dispersed_events
    (x) AS _ci_total_sums(
        +(CASE WHEN x <> 'NaN'
            THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                THEN x
                ELSE (-1e+200 - abs(x)) END END),
        +(CASE WHEN x <> 'NaN' THEN (x * x) END),
        +(CASE WHEN x <> 'NaN' THEN ((x * x) * x) END)
    ),
    (x, is_a, is_b) AS {
        'a': _ci_total_sums(
            +(CASE WHEN is_a AND x <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_a AND x <> 'NaN' THEN (x * x) END),
            +(CASE WHEN is_a AND x <> 'NaN' THEN ((x * x) * x) END)
        ),
        'b': _ci_total_sums(
            +(CASE WHEN is_b AND x <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_b AND x <> 'NaN' THEN (x * x) END),
            +(CASE WHEN is_b AND x <> 'NaN' THEN ((x * x) * x) END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_events
    (x, is_boolean) AS _ci_total_sums(
        CASE WHEN is_boolean
            THEN x
            ELSE +(CASE WHEN x <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END) END
    ),
    (x, is_a, is_b) AS {
        'a': _ci_total_sums(
            +(CASE WHEN is_a AND x <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END)
        ),
        'b': _ci_total_sums(
            +(CASE WHEN is_b AND x <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_dispersed_exposed
    (x, exposure) AS _ci_total_sums(
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN'
            THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                THEN x
                ELSE (-1e+200 - abs(x)) END END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN'
            THEN CASE WHEN (0 <= exposure)
                THEN exposure
                ELSE (-1e+200 - abs(exposure)) END END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN' THEN (x * x) END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN' THEN (x * exposure) END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN' THEN (exposure * exposure) END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN' THEN ((x * x) * x) END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN' THEN ((x * x) * exposure) END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN' THEN ((x * exposure) * exposure) END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN' THEN ((exposure * exposure) * exposure) END)
    ),
    (x, exposure, is_a, is_b) AS {
        'a': _ci_total_sums(
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN'
                THEN CASE WHEN (0 <= exposure)
                    THEN exposure
                    ELSE (-1e+200 - abs(exposure)) END END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN' THEN (x * x) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN' THEN (x * exposure) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN' THEN (exposure * exposure) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN' THEN ((x * x) * x) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN' THEN ((x * x) * exposure) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN' THEN ((x * exposure) * exposure) END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN'
                THEN ((exposure * exposure) * exposure) END)
        ),
        'b': _ci_total_sums(
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN'
                THEN CASE WHEN (0 <= exposure)
                    THEN exposure
                    ELSE (-1e+200 - abs(exposure)) END END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN' THEN (x * x) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN' THEN (x * exposure) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN' THEN (exposure * exposure) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN' THEN ((x * x) * x) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN' THEN ((x * x) * exposure) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN' THEN ((x * exposure) * exposure) END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN'
                THEN ((exposure * exposure) * exposure) END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_exposed
    (x, exposure) AS _ci_total_sums(
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN'
            THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                THEN x
                ELSE (-1e+200 - abs(x)) END END),
        +(CASE WHEN x <> 'NaN' AND exposure <> 'NaN'
            THEN CASE WHEN (0 <= exposure)
                THEN exposure
                ELSE (-1e+200 - abs(exposure)) END END)
    ),
    (x, exposure, is_a, is_b) AS {
        'a': _ci_total_sums(
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_a AND x <> 'NaN' AND exposure <> 'NaN'
                THEN CASE WHEN (0 <= exposure)
                    THEN exposure
                    ELSE (-1e+200 - abs(exposure)) END END)
        ),
        'b': _ci_total_sums(
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN'
                THEN CASE WHEN ((0 <= x) AND (x = floor(x)))
                    THEN x
                    ELSE (-1e+200 - abs(x)) END END),
            +(CASE WHEN is_b AND x <> 'NaN' AND exposure <> 'NaN'
                THEN CASE WHEN (0 <= exposure)
                    THEN exposure
                    ELSE (-1e+200 - abs(exposure)) END END)
        )
    };

CREATE OR REPLACE TEMP MACRO _ci_log_moments(x) AS _ci_total_moments(
    +(CASE WHEN x <> 'NaN' THEN CASE WHEN (0 < x) THEN ln(x) ELSE (-1e+200 - abs(x)) END END)
);

CREATE OR REPLACE TEMP MACRO _ci_root_moments(x) AS _ci_total_moments(
    +(CASE WHEN x <> 'NaN' THEN CASE WHEN (0 <= x) THEN sqrt(x) ELSE (-1e+200 - abs(x)) END END)
);

CREATE OR REPLACE TEMP MACRO _ci_cube_root_moments(x) AS _ci_total_moments(
    +(CASE WHEN x <> 'NaN'
        THEN CASE WHEN (0 <= x)
            THEN pow(x, 0.3333333333333333e0)
            ELSE (-1e+200 - abs(x)) END END)
);

CREATE OR REPLACE TEMP MACRO _ci_power_moments(x, power) AS _ci_total_moments(
    +(CASE WHEN x <> 'NaN'
        THEN CASE WHEN (0 < x)
            THEN CASE WHEN (abs((power + (x - x))) < 1e-08)
                THEN ln(x)
                ELSE (pow(x, power) / (power + (x - x))) END
            ELSE (-1e+200 - abs(x)) END END)
);

CREATE OR REPLACE TEMP MACRO _ci_beyond_lsl(x, lsl) AS
    _ci_total_sums(+(CASE WHEN x <> 'NaN' THEN (CASE WHEN (x < lsl) THEN 1 ELSE 0 END + (x - x)) END));

CREATE OR REPLACE TEMP MACRO _ci_beyond_lsl_usl_judged(x, lsl, usl) AS _ci_total_sums(
    +(CASE WHEN x <> 'NaN'
        THEN (CASE WHEN ((x < lsl) AND (abs(lsl) < 1e+300))
            THEN 1
            ELSE 0 END + (x - x)) END),
    +(CASE WHEN x <> 'NaN'
        THEN (CASE WHEN ((usl < x) AND (abs(usl) < 1e+300))
            THEN 1
            ELSE 0 END + (x - x)) END),
    +(CASE WHEN x <> 'NaN'
        THEN (CASE WHEN ((usl <= lsl) AND ((abs(lsl) < 1e+300) AND (abs(usl) < 1e+300)))
            THEN -1e+30
            ELSE CASE WHEN (abs(usl) < 1e+300)
                THEN 1
                ELSE CASE WHEN (abs(lsl) < 1e+300)
                    THEN 1
                    ELSE 0 END END END + (x - x)) END)
);

CREATE OR REPLACE TEMP MACRO _ci_beyond_usl(x, usl) AS
    _ci_total_sums(+(CASE WHEN x <> 'NaN' THEN (CASE WHEN (usl < x) THEN 1 ELSE 0 END + (x - x)) END));

CREATE OR REPLACE TEMP MACRO _ci_beyond_lsl_usl(x, lsl, usl) AS _ci_total_sums(
    +(CASE WHEN x <> 'NaN' THEN (CASE WHEN (x < lsl) THEN 1 ELSE 0 END + (x - x)) END),
    +(CASE WHEN x <> 'NaN' THEN (CASE WHEN (usl < x) THEN 1 ELSE 0 END + (x - x)) END)
);

CREATE OR REPLACE TEMP MACRO _ci_confusion(x, label) AS _ci_total_sums(
    +(CASE WHEN x <> 'NaN' AND label <> 'NaN'
        THEN CASE WHEN ((x * x) = x)
            THEN x
            ELSE (-1e+200 - abs(x)) END END),
    +(CASE WHEN x <> 'NaN' AND label <> 'NaN'
        THEN CASE WHEN ((label * label) = label)
            THEN label
            ELSE (-1e+200 - abs(label)) END END),
    +(CASE WHEN x <> 'NaN' AND label <> 'NaN' THEN (x * label) END)
);
