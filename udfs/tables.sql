-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- Python writes the query for a call, from its options and from which columns it gives.
CREATE OR REPLACE TEMP MACRO _ci_by(
    source, keys, request, c0 := NULL, c1 := NULL, c2 := NULL, c3 := NULL, c4 := NULL, c5 := NULL,
    c6 := NULL, c7 := NULL, c8 := NULL, c9 := NULL, c10 := NULL, c11 := NULL, c12 := NULL
) AS TABLE WITH _ci_rows AS NOT MATERIALIZED (
    SELECT *,
        c0 AS _ci_c0, c1 AS _ci_c1, c2 AS _ci_c2, c3 AS _ci_c3, c4 AS _ci_c4, c5 AS _ci_c5,
        c6 AS _ci_c6, c7 AS _ci_c7, c8 AS _ci_c8, c9 AS _ci_c9, c10 AS _ci_c10, c11 AS _ci_c11,
        c12 AS _ci_c12
    FROM query_table(source)
)
FROM query(_ci_plan(json_array(
    request, keys,
    json_array(
        _ci_argument(c0), _ci_argument(c1), _ci_argument(c2), _ci_argument(c3), _ci_argument(c4),
        _ci_argument(c5), _ci_argument(c6), _ci_argument(c7), _ci_argument(c8), _ci_argument(c9),
        _ci_argument(c10), _ci_argument(c11), _ci_argument(c12)
    )
)::VARCHAR));

-- ci_mean_diff for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_mean_diff_by(
    source, x, factor, a, b, keys := [], _options := 'by name', sigma := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_mean_diff_by', a, b, sigma, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_mean_ratio for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_mean_ratio_by(
    source, x, factor, a, b, keys := [], _options := 'by name', sigma := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_mean_ratio_by', a, b, sigma, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_variance_ratio for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_variance_ratio_by(
    source, x, factor, a, b, keys := [], _options := 'by name', mu_a := NULL, mu_b := NULL,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_variance_ratio_by', a, b, mu_a, mu_b, method, confidence, side, adjust, family, against,
        margins, sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_std_ratio for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_std_ratio_by(
    source, x, factor, a, b, keys := [], _options := 'by name', mu_a := NULL, mu_b := NULL,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_std_ratio_by', a, b, mu_a, mu_b, method, confidence, side, adjust, family, against,
        margins, sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_proportion_diff for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_proportion_diff_by(
    source, x, factor, a, b, keys := [], _options := 'by name', trials := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, covariate := NULL, per := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_proportion_diff_by', a, b, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, trials, freq, cluster, serial, weights, strata, population, covariate, per
);

-- ci_proportion_ratio for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_proportion_ratio_by(
    source, x, factor, a, b, keys := [], _options := 'by name', trials := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_proportion_ratio_by', a, b, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, trials, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_paired_diff for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_paired_diff_by(
    source, x, y, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_paired_diff_by', method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, y, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_paired_ratio for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_paired_ratio_by(
    source, x, y, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_paired_ratio_by', method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, y, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_paired_variance_ratio for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_paired_variance_ratio_by(
    source, x, y, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_paired_variance_ratio_by', method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, y, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_correlation for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_correlation_by(
    source, x, y, keys := [], _options := 'by name', parameter := 'pearson', method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_correlation_by', parameter, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, y, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_diagnose for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_diagnose_by(
    source, x, keys := [], _options := 'by name', estimator := 'mean', method := 'auto', cluster := NULL,
    serial := NULL, q := NULL, coverage := NULL, confidence := 0.95, side := 'two-sided', freq := NULL,
    against := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_diagnose_by', estimator, method, q, coverage, confidence, side, against, sequential,
        _options
    ),
    x, cluster, serial, freq, weights, strata, population, per, covariate
);

-- ci_effect_size for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_effect_size_by(
    source, x, keys := [], _options := 'by name', mu := 0.0, parameter := 'd', method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_effect_size_by', mu, parameter, method, confidence, side, adjust, family, against,
        margins, sequential, _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_cohens_d for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_cohens_d_by(
    source, x, factor, a, b, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_cohens_d_by', a, b, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_anova_effect for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_anova_effect_by(
    source, x, factor, keys := [], _options := 'by name', parameter := 'eta2', method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_anova_effect_by', parameter, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_chi2_effect for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_chi2_effect_by(
    source, observed, expected, keys := [], _options := 'by name', ddof := 0, parameter := 'w2',
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_chi2_effect_by', ddof, parameter, method, confidence, side, adjust, family, against,
        margins, sequential, _options
    ),
    observed, expected, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_lift for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_lift_by(
    source, x, factor, control, keys := [], _options := 'by name', scale := 'relative', trials := NULL,
    joint := true, method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_lift_by', control, scale, joint, method, confidence, side, adjust, family, against,
        margins, sequential, _options
    ),
    x, factor, trials, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_quantile_diff for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_quantile_diff_by(
    source, x, factor, a, b, keys := [], _options := 'by name', q := 0.5, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_quantile_diff_by', a, b, q, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_shift for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_shift_by(
    source, x, factor, a, b, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_shift_by', a, b, method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_odds_ratio for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_odds_ratio_by(
    source, x, factor, a, b, keys := [], _options := 'by name', trials := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, covariate := NULL, per := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_odds_ratio_by', a, b, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, trials, freq, cluster, serial, weights, strata, population, covariate, per
);

-- ci_rate_ratio for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_rate_ratio_by(
    source, x, factor, a, b, keys := [], _options := 'by name', exposure := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_rate_ratio_by', a, b, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, factor, exposure, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_shares for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_shares_by(
    source, factor, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_shares_by', method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_regression for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_regression_by(
    source, y, x, keys := [], _options := 'by name', parameter := 'slope', "at" := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_regression_by', parameter, "at", method, confidence, side, adjust, family, against,
        margins, sequential, _options
    ),
    y, x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_mle for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_mle_by(
    source, x, keys := [], _options := 'by name', distribution := 'weibull', parameter := NULL,
    event := NULL, q := NULL, "at" := NULL, method := 'auto', below := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_mle_by', distribution, parameter, q, "at", method, confidence, side, adjust, family,
        against, margins, sequential, _options
    ),
    x, event, below, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_survival for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_survival_by(
    source, "time", event, keys := [], _options := 'by name', "at" := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_survival_by', "at", method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    "time", event, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_survival_quantile for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_survival_quantile_by(
    source, "time", event, keys := [], _options := 'by name', q := 0.5, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_survival_quantile_by', q, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    "time", event, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_survival_mean for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_survival_mean_by(
    source, "time", event, keys := [], _options := 'by name', until := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_survival_mean_by', until, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    "time", event, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_total for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_total_by(
    source, x, keys := [], _options := 'by name', fraction := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_total_by', fraction, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_formula for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_formula_by(
    source, expression, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_formula_by', expression, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_mean for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_mean_by(
    source, x, keys := [], _options := 'by name', sigma := NULL, shrink := false, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_mean_by', sigma, shrink, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_variance for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_variance_by(
    source, x, keys := [], _options := 'by name', mu := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_variance_by', mu, method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_std for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_std_by(
    source, x, keys := [], _options := 'by name', mu := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_std_by', mu, method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_cv for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_cv_by(
    source, x, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_cv_by', method, confidence, side, adjust, family, against, margins, sequential, _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_proportion for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_proportion_by(
    source, x, keys := [], _options := 'by name', trials := NULL, prior := NULL, shrink := false,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_proportion_by', prior, shrink, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, trials, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_rate for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_rate_by(
    source, x, keys := [], _options := 'by name', exposure := NULL, shrink := false, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_rate_by', shrink, method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, exposure, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_quantile for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_quantile_by(
    source, x, keys := [], _options := 'by name', q := 0.5, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_quantile_by', q, method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_median for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_median_by(
    source, x, keys := [], _options := 'by name', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_median_by', method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_simultaneous for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_simultaneous_by(
    source, x, factor, keys := [], _options := 'by name', compare := 'pairs', control := NULL,
    joint := true, method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_simultaneous_by', compare, control, joint, method, confidence, side, adjust, family,
        against, margins, sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_variance_component for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_variance_component_by(
    source, x, factor, keys := [], _options := 'by name', parameter := 'between', clip := true, seed := 0,
    kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL, method := 'auto',
    nested := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_variance_component_by', parameter, clip, seed, kurtosis_between, kurtosis_within,
        skewness_within, method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, factor, nested, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_icc for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_icc_by(
    source, x, factor, keys := [], _options := 'by name', clip := true, kurtosis_between := NULL,
    kurtosis_within := NULL, skewness_within := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_icc_by', clip, kurtosis_between, kurtosis_within, skewness_within, method, confidence,
        side, adjust, family, against, margins, sequential, _options
    ),
    x, factor, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_gauge for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_gauge_by(
    source, x, part, operator, keys := [], _options := 'by name', parameter := 'study_variation',
    lsl := NULL, usl := NULL, method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_gauge_by', parameter, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, part, operator, lsl, usl, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_prediction for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_prediction_by(
    source, x, keys := [], _options := 'by name', power := NULL, method := 'auto', future := 1,
    at_least := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    margins := false, freq := NULL, cluster := NULL, against := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_prediction_by', power, method, future, at_least, confidence, side, adjust, family,
        margins, against, sequential, _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_tolerance for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_tolerance_by(
    source, x, keys := [], _options := 'by name', coverage := 0.95, mu := NULL, sigma := NULL,
    power := NULL, method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, margins := false, freq := NULL, cluster := NULL, against := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_tolerance_by', coverage, mu, sigma, power, method, confidence, side, adjust, family,
        margins, against, sequential, _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_capability for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_capability_by(
    source, x, keys := [], _options := 'by name', lsl := NULL, usl := NULL, parameter := 'ppk',
    subgroup := NULL, method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_capability_by', parameter, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    x, lsl, usl, subgroup, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_out_of_spec for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_out_of_spec_by(
    source, x, keys := [], _options := 'by name', lsl := NULL, usl := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_out_of_spec_by', method, confidence, side, adjust, family, against, margins, sequential,
        _options
    ),
    x, lsl, usl, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_agreement for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_agreement_by(
    source, x, y, keys := [], _options := 'by name', parameter := 'upper_limit', coverage := 0.95,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_agreement_by', parameter, coverage, method, confidence, side, adjust, family, against,
        margins, sequential, _options
    ),
    x, y, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_bootstrap for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_bootstrap_by(
    source, x, keys := [], _options := 'by name', statistic := 'mean', q := NULL, "trim" := NULL,
    distribution := NULL, n_resamples := 9999, seed := 0, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_bootstrap_by', statistic, q, "trim", distribution, n_resamples, seed, method, confidence,
        side, adjust, family, against, margins, sequential, _options
    ),
    x, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_auc for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_auc_by(
    source, score, label, keys := [], _options := 'by name', versus := NULL, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_auc_by', method, confidence, side, adjust, family, against, margins, sequential, _options
    ),
    score, label, versus, freq, cluster, serial, weights, strata, population, per, covariate
);

-- ci_classification for each group of a table, as rows.
CREATE OR REPLACE TEMP MACRO ci_classification_by(
    source, predicted, label, keys := [], _options := 'by name', parameter := 'accuracy',
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS TABLE FROM _ci_by(
    source, keys,
    json_array(
        'ci_classification_by', parameter, method, confidence, side, adjust, family, against, margins,
        sequential, _options
    ),
    predicted, label, freq, cluster, serial, weights, strata, population, per, covariate
);

-- An interval, or a row of the table form, as text such as 12.1 [10.9, 13.4].
CREATE OR REPLACE TEMP MACRO ci_format(result, percent := NULL) AS _ci_format(result, percent::BOOLEAN);
