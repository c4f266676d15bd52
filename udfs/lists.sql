-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- ci_mean_diff, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_mean_diff(
    x, factor, a, b, _options := 'by name', sigma := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_mean_diff', a, b, sigma, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_mean_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_mean_ratio(
    x, factor, a, b, _options := 'by name', sigma := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'list_ci_mean_ratio', a, b, sigma, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_variance_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_variance_ratio(
    x, factor, a, b, _options := 'by name', mu_a := NULL, mu_b := NULL, method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_variance_ratio', a, b, mu_a, mu_b, method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_std_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_std_ratio(
    x, factor, a, b, _options := 'by name', mu_a := NULL, mu_b := NULL, method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_std_ratio', a, b, mu_a, mu_b, method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_proportion_diff, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_proportion_diff(
    x, factor, a, b, _options := 'by name', trials := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, covariate := NULL, per := NULL
) AS _ci_interval(
    json_array(
        'list_ci_proportion_diff', a, b, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
        'covariate': covariate, 'per': per
    }
);

-- ci_proportion_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_proportion_ratio(
    x, factor, a, b, _options := 'by name', trials := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_proportion_ratio', a, b, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_paired_diff, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_paired_diff(
    x, y, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_paired_diff', method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_paired_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_paired_ratio(
    x, y, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'list_ci_paired_ratio', method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_paired_variance_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_paired_variance_ratio(
    x, y, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_paired_variance_ratio', method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_correlation, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_correlation(
    x, y, _options := 'by name', parameter := 'pearson', method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_correlation', parameter, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_diagnose, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_diagnose(
    x, _options := 'by name', estimator := 'mean', method := 'auto', cluster := NULL, serial := NULL,
    q := NULL, coverage := NULL, confidence := 0.95, side := 'two-sided', freq := NULL, against := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_findings(
    json_array(
        'list_ci_diagnose', estimator, method, q, coverage, confidence, least(side), against,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'cluster': cluster, 'serial': serial, 'freq': freq, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_effect_size, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_effect_size(
    x, _options := 'by name', mu := 0.0, parameter := 'd', method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_effect_size', mu, parameter, method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_cohens_d, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_cohens_d(
    x, factor, a, b, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_cohens_d', a, b, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_anova_effect, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_anova_effect(
    x, factor, _options := 'by name', parameter := 'eta2', method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_anova_effect', parameter, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_chi2_effect, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_chi2_effect(
    observed, expected, _options := 'by name', ddof := 0, parameter := 'w2', method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_chi2_effect', ddof, parameter, method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': observed, 'expected': expected, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_lift, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_lift(
    x, factor, control, _options := 'by name', scale := 'relative', trials := NULL, joint := true,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_gapped_contrasts(
    json_array(
        'list_ci_lift', control, scale, joint, method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_quantile_diff, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_quantile_diff(
    x, factor, a, b, _options := 'by name', q := 0.5, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_quantile_diff', a, b, q, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_shift, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_shift(
    x, factor, a, b, _options := 'by name', method := 'auto', confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_shift', a, b, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_odds_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_odds_ratio(
    x, factor, a, b, _options := 'by name', trials := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, covariate := NULL, per := NULL
) AS _ci_interval(
    json_array(
        'list_ci_odds_ratio', a, b, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
        'covariate': covariate, 'per': per
    }
);

-- ci_rate_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_rate_ratio(
    x, factor, a, b, _options := 'by name', exposure := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_rate_ratio', a, b, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'exposure': exposure, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_shares, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_shares(
    factor, _options := 'by name', method := 'auto', confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_contrasts(
    json_array(
        'list_ci_shares', method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_regression, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_regression(
    y, x, _options := 'by name', parameter := 'slope', "at" := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_by_predictors(
    _ci_if_seen(json_array(
        'list_ci_regression', parameter, "at", method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR, x),
    _ci_lists_several(x),
    {
        'x': y, 'y': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_mle, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_mle(
    x, _options := 'by name', distribution := 'weibull', parameter := NULL, event := NULL, q := NULL,
    "at" := NULL, method := 'auto', below := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_mle', distribution, parameter, q, "at", method, confidence, least(side), adjust,
        family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'event': event, 'below': below, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_survival, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_survival(
    "time", event, _options := 'by name', "at" := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_survival', "at", method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_survival_quantile, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_survival_quantile(
    "time", event, _options := 'by name', q := 0.5, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_survival_quantile', q, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_survival_mean, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_survival_mean(
    "time", event, _options := 'by name', until := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_survival_mean', until, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_total, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_total(
    x, _options := 'by name', fraction := NULL, method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_total', fraction, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_formula, with a list of structs.
CREATE OR REPLACE TEMP MACRO list_ci_formula(
    expression, terms, _options := 'by name', method := 'auto', confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_formula', expression, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': terms, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_mean, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_mean(
    x, _options := 'by name', sigma := NULL, shrink := false, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_mean', sigma, shrink, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_variance, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_variance(
    x, _options := 'by name', mu := NULL, method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_variance', mu, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_std, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_std(
    x, _options := 'by name', mu := NULL, method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_std', mu, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_cv, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_cv(
    x, _options := 'by name', method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_cv', method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_proportion, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_proportion(
    x, _options := 'by name', trials := NULL, prior := NULL, shrink := false, method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_proportion', prior, shrink, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'trials': trials, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_rate, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_rate(
    x, _options := 'by name', exposure := NULL, shrink := false, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_rate', shrink, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'exposure': exposure, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_quantile, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_quantile(
    x, _options := 'by name', q := 0.5, method := NULL, confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_quantile', q, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_median, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_median(
    x, _options := 'by name', method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_median', method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_simultaneous, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_simultaneous(
    x, factor, _options := 'by name', compare := 'pairs', control := NULL, joint := true,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_contrasts(
    json_array(
        'list_ci_simultaneous', compare, control, joint, method, confidence, least(side), adjust,
        family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_variance_component, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_variance_component(
    x, factor, _options := 'by name', parameter := 'between', clip := true, seed := 0,
    kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL, method := 'auto',
    nested := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'list_ci_variance_component', parameter, clip, seed, kurtosis_between, kurtosis_within,
        skewness_within, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'nested': nested, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_icc, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_icc(
    x, factor, _options := 'by name', clip := true, kurtosis_between := NULL, kurtosis_within := NULL,
    skewness_within := NULL, method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'list_ci_icc', clip, kurtosis_between, kurtosis_within, skewness_within, method, confidence,
        least(side), adjust, family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_gauge, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_gauge(
    x, part, operator, _options := 'by name', parameter := 'study_variation', lsl := NULL, usl := NULL,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_gauge', parameter, _ci_if_number(lsl), _ci_if_number(usl), method, confidence,
        least(side), adjust, family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'part': part, 'operator': operator, 'lsl': _ci_if_list(lsl), 'usl': _ci_if_list(usl),
        'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights, 'strata': strata,
        'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_prediction, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_prediction(
    x, _options := 'by name', power := NULL, method := NULL, future := 1, at_least := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, margins := false,
    freq := NULL, cluster := NULL, against := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_prediction', power, method, future, at_least, confidence, least(side), adjust,
        family, margins, against, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_tolerance, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_tolerance(
    x, _options := 'by name', coverage := 0.95, mu := NULL, sigma := NULL, power := NULL, method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, margins := false,
    freq := NULL, cluster := NULL, against := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_tolerance', coverage, mu, sigma, power, method, confidence, least(side), adjust,
        family, margins, against, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_capability, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_capability(
    x, _options := 'by name', lsl := NULL, usl := NULL, parameter := 'ppk', subgroup := NULL,
    method := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_capability', _ci_if_number(lsl), _ci_if_number(usl), parameter, method, confidence,
        least(side), adjust, family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'lsl': _ci_if_list(lsl), 'usl': _ci_if_list(usl), 'subgroup': subgroup, 'freq': freq,
        'cluster': cluster, 'serial': serial, 'weights': weights, 'strata': strata,
        'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_out_of_spec, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_out_of_spec(
    x, _options := 'by name', lsl := NULL, usl := NULL, method := NULL, confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_out_of_spec', _ci_if_number(lsl), _ci_if_number(usl), method, confidence,
        least(side), adjust, family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'lsl': _ci_if_list(lsl), 'usl': _ci_if_list(usl), 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_agreement, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_agreement(
    x, y, _options := 'by name', parameter := 'upper_limit', coverage := 0.95, method := NULL,
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_agreement', parameter, coverage, method, confidence, least(side), adjust, family,
        against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_bootstrap, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_bootstrap(
    x, _options := 'by name', statistic := 'mean', q := NULL, "trim" := NULL, distribution := NULL,
    n_resamples := 9999, seed := 0, method := 'auto', confidence := 0.95, side := 'two-sided',
    adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_bootstrap', statistic, q, "trim", distribution, n_resamples, seed, method,
        confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'population': population, 'per': per, 'covariate': covariate
    }
);

-- ci_auc, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_auc(
    score, label, _options := 'by name', versus := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_auc', method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': score, 'label': label, 'versus': versus, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);

-- ci_classification, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_classification(
    predicted, label, _options := 'by name', parameter := 'accuracy', method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_classification', parameter, method, confidence, least(side), adjust, family, against,
        margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'x': predicted, 'label': label, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    }
);
