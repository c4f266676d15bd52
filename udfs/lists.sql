-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- ci_mean_diff, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_mean_diff
    -- With sigma given by position, which may be meant as the confidence level.
    (
        x, factor, a, b, _sigma DOUBLE, confidence := 0.95, side := 'two-sided', method := NULL,
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_mean_diff', a, b, _sigma, confidence, least(side), method, adjust, family,
            sequential, {'sigma': _sigma}
        )::VARCHAR,
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, factor, a, b, sigma := NULL, confidence := 0.95, side := 'two-sided', method := NULL,
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_mean_diff', a, b, sigma, confidence, least(side), method, adjust, family, sequential
        )::VARCHAR,
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_mean_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_mean_ratio
    -- With sigma given by position, which may be meant as the confidence level.
    (
        x, factor, a, b, _sigma DOUBLE, confidence := 0.95, side := 'two-sided', method := NULL,
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_gapped_interval(
        json_array(
            'list_ci_mean_ratio', a, b, _sigma, confidence, least(side), method, adjust, family,
            sequential, {'sigma': _sigma}
        )::VARCHAR,
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, factor, a, b, sigma := NULL, confidence := 0.95, side := 'two-sided', method := NULL,
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_gapped_interval(
        json_array(
            'list_ci_mean_ratio', a, b, sigma, confidence, least(side), method, adjust, family, sequential
        )::VARCHAR,
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_variance_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_variance_ratio
    -- With mu_a given by position, which may be meant as the confidence level.
    (
        x, factor, a, b, _mu_a DOUBLE, mu_b := NULL, confidence := 0.95, side := 'two-sided', method := NULL,
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_variance_ratio', a, b, _mu_a, mu_b, confidence, least(side), method, adjust, family,
            sequential, {'mu_a': _mu_a}
        )::VARCHAR,
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, factor, a, b, mu_a := NULL, mu_b := NULL, confidence := 0.95, side := 'two-sided', method := NULL,
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_variance_ratio', a, b, mu_a, mu_b, confidence, least(side), method, adjust, family,
            sequential
        )::VARCHAR,
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_std_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_std_ratio
    -- With mu_a given by position, which may be meant as the confidence level.
    (
        x, factor, a, b, _mu_a DOUBLE, mu_b := NULL, confidence := 0.95, side := 'two-sided', method := NULL,
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_std_ratio', a, b, _mu_a, mu_b, confidence, least(side), method, adjust, family,
            sequential, {'mu_a': _mu_a}
        )::VARCHAR,
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, factor, a, b, mu_a := NULL, mu_b := NULL, confidence := 0.95, side := 'two-sided', method := NULL,
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_std_ratio', a, b, mu_a, mu_b, confidence, least(side), method, adjust, family,
            sequential
        )::VARCHAR,
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_proportion_diff, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_proportion_diff(
    x, factor, a, b, trials := NULL, confidence := 0.95, side := 'two-sided', method := 'auto',
    adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, sequential := NULL, covariate := NULL, per := NULL
) AS _ci_interval(
    json_array(
        'list_ci_proportion_diff', a, b, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'covariate': covariate, 'per': per
    }
);

-- ci_proportion_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_proportion_ratio(
    x, factor, a, b, trials := NULL, confidence := 0.95, side := 'two-sided', method := 'auto',
    adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_proportion_ratio', a, b, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_paired_diff, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_paired_diff(
    x, y, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_interval(
    json_array('list_ci_paired_diff', confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_paired_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_paired_ratio(
    x, y, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_gapped_interval(
    json_array('list_ci_paired_ratio', confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_paired_variance_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_paired_variance_ratio(
    x, y, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_paired_variance_ratio', confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_correlation, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_correlation(
    x, y, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_interval(
    json_array('list_ci_correlation', confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_diagnose, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_diagnose(
    x, estimator := 'mean', cluster := NULL, serial := NULL, q := NULL, coverage := NULL,
    confidence := 0.95, side := 'two-sided', freq := NULL, weights := NULL, strata := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_findings(
    json_array('list_ci_diagnose', estimator, q, coverage, confidence, least(side), sequential)::VARCHAR,
    {
        'x': x, 'cluster': cluster, 'serial': serial, 'freq': freq, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_effect_size, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_effect_size
    -- With mu given by position, which may be meant as the confidence level.
    (
        x, _mu DOUBLE, parameter := 'd', confidence := 0.95, side := 'two-sided', method := 'auto',
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_effect_size', _mu, parameter, confidence, least(side), method, adjust, family,
            sequential, {'mu': _mu}
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, mu := 0.0, parameter := 'd', confidence := 0.95, side := 'two-sided', method := 'auto',
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_effect_size', mu, parameter, confidence, least(side), method, adjust, family,
            sequential
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_cohens_d, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_cohens_d(
    x, factor, a, b, confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL,
    family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array('list_ci_cohens_d', a, b, confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_anova_effect, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_anova_effect(
    x, factor, parameter := 'eta2', confidence := 0.95, side := 'two-sided', method := 'auto',
    adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_anova_effect', parameter, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_chi2_effect, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_chi2_effect(
    observed, expected, ddof := 0, parameter := 'w2', confidence := 0.95, side := 'two-sided',
    method := 'auto', adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_chi2_effect', ddof, parameter, confidence, least(side), method, adjust, family,
        sequential
    )::VARCHAR,
    {
        'x': observed, 'expected': expected, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_lift, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_lift(
    x, factor, control, scale := 'relative', trials := NULL, joint := true, confidence := 0.95,
    side := 'two-sided', method := 'auto', adjust := NULL, family := NULL, freq := NULL, cluster := NULL,
    sequential := NULL, per := NULL, covariate := NULL, serial := NULL, weights := NULL, strata := NULL
) AS _ci_gapped_contrasts(
    json_array(
        'list_ci_lift', control, scale, joint, confidence, least(side), method, adjust, family,
        sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster, 'per': per,
        'covariate': covariate, 'serial': serial, 'weights': weights, 'strata': strata
    }
);

-- ci_quantile_diff, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_quantile_diff(
    x, factor, a, b, q := 0.5, confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL,
    family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_quantile_diff', a, b, q, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_shift, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_shift(
    x, factor, a, b, confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL,
    family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array('list_ci_shift', a, b, confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_odds_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_odds_ratio(
    x, factor, a, b, trials := NULL, confidence := 0.95, side := 'two-sided', method := 'auto',
    adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_odds_ratio', a, b, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'trials': trials, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_rate_ratio, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_rate_ratio(
    x, factor, a, b, exposure := NULL, confidence := 0.95, side := 'two-sided', method := 'auto',
    adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_rate_ratio', a, b, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'exposure': exposure, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_shares, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_shares(
    factor, confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_contrasts(
    json_array('list_ci_shares', confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_regression, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_regression(
    y, x, parameter := 'slope', "at" := NULL, confidence := 0.95, side := 'two-sided', method := NULL,
    adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_regression', parameter, "at", confidence, least(side), method, adjust, family,
        sequential
    )::VARCHAR,
    {
        'x': y, 'y': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_mle, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_mle(
    x, distribution := 'weibull', parameter := NULL, event := NULL, q := NULL, "at" := NULL,
    confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL, family := NULL,
    below := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_mle', distribution, parameter, q, "at", confidence, least(side), method, adjust,
        family, sequential
    )::VARCHAR,
    {
        'x': x, 'event': event, 'below': below, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_survival, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_survival
    -- With at given by position, which may be meant as the confidence level.
    (
        "time", event, _at DOUBLE, confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL,
        family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
        sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_survival', _at, confidence, least(side), method, adjust, family, sequential,
            {'at': _at}
        )::VARCHAR,
        {
            'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        "time", event, "at" := NULL, confidence := 0.95, side := 'two-sided', method := 'auto',
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array('list_ci_survival', "at", confidence, least(side), method, adjust, family, sequential)::VARCHAR,
        {
            'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_survival_quantile, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_survival_quantile(
    "time", event, q := 0.5, confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL,
    family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_survival_quantile', q, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_survival_mean, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_survival_mean
    -- With until given by position, which may be meant as the confidence level.
    (
        "time", event, _until DOUBLE, confidence := 0.95, side := 'two-sided', method := 'auto',
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_survival_mean', _until, confidence, least(side), method, adjust, family, sequential,
            {'until': _until}
        )::VARCHAR,
        {
            'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        "time", event, until := NULL, confidence := 0.95, side := 'two-sided', method := 'auto',
        adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
        strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_survival_mean', until, confidence, least(side), method, adjust, family, sequential
        )::VARCHAR,
        {
            'x': "time", 'event': event, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_mean, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_mean
    -- With sigma given by position, which may be meant as the confidence level.
    (
        x, _sigma DOUBLE, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
        family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
        sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_mean', _sigma, confidence, least(side), method, adjust, family, sequential,
            {'sigma': _sigma}
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, sigma := NULL, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
        family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
        sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array('list_ci_mean', sigma, confidence, least(side), method, adjust, family, sequential)::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_variance, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_variance
    -- With mu given by position, which may be meant as the confidence level.
    (
        x, _mu DOUBLE, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
        family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
        sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_variance', _mu, confidence, least(side), method, adjust, family, sequential,
            {'mu': _mu}
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, mu := NULL, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
        family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
        sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array('list_ci_variance', mu, confidence, least(side), method, adjust, family, sequential)::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_std, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_std
    -- With mu given by position, which may be meant as the confidence level.
    (
        x, _mu DOUBLE, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
        family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
        sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_std', _mu, confidence, least(side), method, adjust, family, sequential, {'mu': _mu}
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, mu := NULL, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
        family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
        sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array('list_ci_std', mu, confidence, least(side), method, adjust, family, sequential)::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_proportion, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_proportion(
    x, trials := NULL, prior := NULL, confidence := 0.95, side := 'two-sided', method := 'auto',
    adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_proportion', prior, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'trials': trials, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_rate, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_rate(
    x, exposure := NULL, confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL,
    family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array('list_ci_rate', confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'x': x, 'exposure': exposure, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_quantile, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_quantile(
    x, q := 0.5, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_interval(
    json_array('list_ci_quantile', q, confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_median, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_median(
    x, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_interval(
    json_array('list_ci_median', confidence, least(side), method, adjust, family, sequential)::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_simultaneous, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_simultaneous(
    x, factor, compare := 'pairs', control := NULL, confidence := 0.95, side := 'two-sided',
    method := 'auto', adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_contrasts(
    json_array(
        'list_ci_simultaneous', compare, control, confidence, least(side), method, adjust, family,
        sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_variance_component, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_variance_component(
    x, factor, parameter := 'between', clip := true, seed := 0, kurtosis_between := NULL,
    kurtosis_within := NULL, skewness_within := NULL, confidence := 0.95, side := 'two-sided',
    method := 'auto', adjust := NULL, family := NULL, nested := NULL, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'list_ci_variance_component', parameter, clip, seed, kurtosis_between, kurtosis_within,
        skewness_within, confidence, least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'nested': nested, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_icc, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_icc(
    x, factor, clip := true, kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL,
    confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'list_ci_icc', clip, kurtosis_between, kurtosis_within, skewness_within, confidence,
        least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_gauge, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_gauge(
    x, part, operator, parameter := 'study_variation', lsl := NULL, usl := NULL, confidence := 0.95,
    side := 'two-sided', method := 'auto', adjust := NULL, family := NULL, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_gauge', parameter, _ci_if_number(lsl), _ci_if_number(usl), confidence, least(side),
        method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'part': part, 'operator': operator, 'lsl': _ci_if_list(lsl), 'usl': _ci_if_list(usl),
        'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights, 'strata': strata,
        'per': per, 'covariate': covariate
    }
);

-- ci_prediction, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_prediction
    -- With power given by position, which may be meant as the confidence level.
    (
        x, _power DOUBLE, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
        family := NULL, future := 1, at_least := NULL, freq := NULL, cluster := NULL, serial := NULL,
        weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_prediction', _power, confidence, least(side), method, adjust, family, future,
            at_least, sequential, {'power': _power}
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, power := NULL, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
        family := NULL, future := 1, at_least := NULL, freq := NULL, cluster := NULL, serial := NULL,
        weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_prediction', power, confidence, least(side), method, adjust, family, future,
            at_least, sequential
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_tolerance, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_tolerance
    -- With mu given by position, which may be meant as the confidence level.
    (
        x, coverage, _mu DOUBLE, sigma := NULL, power := NULL, confidence := 0.95, side := 'two-sided',
        method := NULL, adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL,
        weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_tolerance', coverage, _mu, sigma, power, confidence, least(side), method, adjust,
            family, sequential, {'mu': _mu}
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    ),
    -- Any other call.
    (
        x, coverage := 0.95, mu := NULL, sigma := NULL, power := NULL, confidence := 0.95,
        side := 'two-sided', method := NULL, adjust := NULL, family := NULL, freq := NULL, cluster := NULL,
        serial := NULL, weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
    ) AS _ci_interval(
        json_array(
            'list_ci_tolerance', coverage, mu, sigma, power, confidence, least(side), method, adjust,
            family, sequential
        )::VARCHAR,
        {
            'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
            'strata': strata, 'per': per, 'covariate': covariate
        }
    );

-- ci_capability, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_capability(
    x, lsl := NULL, usl := NULL, parameter := 'ppk', subgroup := NULL, confidence := 0.95,
    side := 'two-sided', method := NULL, adjust := NULL, family := NULL, freq := NULL, cluster := NULL,
    serial := NULL, weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_capability', _ci_if_number(lsl), _ci_if_number(usl), parameter, confidence,
        least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'lsl': _ci_if_list(lsl), 'usl': _ci_if_list(usl), 'subgroup': subgroup, 'freq': freq,
        'cluster': cluster, 'serial': serial, 'weights': weights, 'strata': strata, 'per': per,
        'covariate': covariate
    }
);

-- ci_out_of_spec, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_out_of_spec(
    x, lsl := NULL, usl := NULL, confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL,
    family := NULL, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_out_of_spec', _ci_if_number(lsl), _ci_if_number(usl), confidence, least(side),
        method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'lsl': _ci_if_list(lsl), 'usl': _ci_if_list(usl), 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_agreement, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_agreement(
    x, y, parameter := 'upper_limit', coverage := 0.95, confidence := 0.95, side := 'two-sided',
    method := 'auto', adjust := NULL, family := NULL, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_agreement', parameter, coverage, confidence, least(side), method, adjust, family,
        sequential
    )::VARCHAR,
    {
        'x': x, 'y': y, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);

-- ci_bootstrap, with a list in place of each column.
CREATE OR REPLACE TEMP MACRO list_ci_bootstrap(
    x, statistic := 'mean', q := NULL, "trim" := NULL, distribution := NULL, n_resamples := 9999,
    seed := 0, confidence := 0.95, side := 'two-sided', method := 'auto', adjust := NULL, family := NULL,
    freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL, sequential := NULL,
    per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'list_ci_bootstrap', statistic, q, "trim", distribution, n_resamples, seed, confidence,
        least(side), method, adjust, family, sequential
    )::VARCHAR,
    {
        'x': x, 'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights,
        'strata': strata, 'per': per, 'covariate': covariate
    }
);
