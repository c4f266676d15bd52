-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_simultaneous keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_simultaneous_row
    (special, rare, x, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'factor': factor},
    (special BIT, rare, x, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'factor': factor, 'cluster': cluster},
    (special BIT, rare BIT, x, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {
            'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
            'weights': weights, 'strata': strata, 'population': population, 'per': per,
            'covariate': covariate
        };

-- For many levels: where the differences between their means all lie at once, such as of every pair.
--
-- `compare` is "pairs", "means", "control" (each level less `control`), "previous" (less the level before),
-- "rest" (less all other rows), or {label: {level: coefficient}}. With a list of two factors, "interaction"
-- gives differences in differences, and `control` may name a level of the first. Where `joint` is false,
-- each interval holds on its own, and the method is "welch" (1947).
--
-- The default pays only for the contrasts asked for, and widens them where the levels are skewed. It starts
-- from "games_howell" for pairs, "sidak" for means, and else "bonferroni".
--
-- With unequal variances: "spjotvoll" (Spjøtvoll 1971) holds for all linear functions, and
-- "spjotvoll_approx" is its two-moment form; "games_howell" (Games and Howell 1976) covers differences;
-- "bonferroni" (Dunn 1961) covers any listed functions, and "sidak" (Šidák 1967) those that share no level.
-- With one variance: "scheffe" (Scheffé 1953) holds for all contrasts, "tukey" (Kramer 1956) for
-- differences, and "dunnett" (Dunnett 1955) against a control.
--
-- With `cluster` or `serial` or `weights` or `strata` or `population`, `method` is "auto" (or name "bonferroni", "welch").
-- With `sequential`, `method` is "auto".
CREATE OR REPLACE TEMP MACRO ci_simultaneous(
    x, factor, _options := 'by name', compare := 'pairs', control := NULL, joint := true,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_contrasts(
    json_array(
        'ci_simultaneous' || _ci_together(method, strata, population),
        compare, control, joint, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_simultaneous_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(freq, serial, weights, strata, population, per, covariate),
        _ci_number(x), factor, freq, cluster, serial, weights, strata, population, per, covariate
    ))
);

-- What ci_variance_component keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_variance_component_row
    (special, rare, x, factor, nested, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'factor': factor},
    (special BIT, rare, x, factor, nested, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'factor': factor, 'nested': nested},
    (
        special BIT, rare BIT, x, factor, nested, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS {
        'x': x, 'factor': factor, 'nested': nested, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
        'per': per, 'covariate': covariate
    };

-- Where the variance between or within the levels of a random factor lies.
--
-- `parameter` is "between", "within", "total", "ratio" (between / within), "icc" or "within_share". The
-- default is "exact" (Wald 1940) where that exists and else "mls" (Ting and others 1990), widened where the
-- levels' means or the rows are not normal. These take unbalanced layouts, and no other does. For "between":
-- "tukey_williams" (Williams 1962), and from Healy (1961) "healy" (exact, randomized by `seed`),
-- "healy_mean", "normal", "satterthwaite" and "plug_in". Also for the ratios: "kurtosis_adjusted", and
-- "singhal", which estimates its cumulants unless one is given, and then takes the others as 0.
--
-- `nested` names units within each level, such as the drums of a lot. Then "nested" is the variance between
-- them and "within" that inside one, and all but "within" start from "mls".
--
-- With `nested`, `method` is "auto" (or name "mls", "exact").
CREATE OR REPLACE TEMP MACRO ci_variance_component(
    x, factor, _options := 'by name', parameter := 'between', clip := true, seed := 0,
    kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL, method := 'auto',
    nested := NULL, confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_variance_component', parameter, clip, seed, kurtosis_between, kurtosis_within,
        skewness_within, method, confidence, least(side), adjust, family, against, margins,
        sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_variance_component_row(
        _ci_any(nested, freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_number(x), factor, nested, freq, cluster, serial, weights, strata, population, per,
        covariate
    ))
);

-- What ci_icc keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_icc_row
    (special, x, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': x, 'factor': factor},
    (special BIT, x, factor, freq, cluster, serial, weights, strata, population, per, covariate) AS {
        'x': x, 'factor': factor, 'freq': freq, 'cluster': cluster, 'serial': serial,
        'weights': weights, 'strata': strata, 'population': population, 'per': per,
        'covariate': covariate
    };

-- Where the share of the variance that is between a random factor's levels lies.
--
-- This is the intraclass correlation: `variance_component` with parameter="icc". The default widens "exact"
-- (Wald 1940) where the levels' means or the rows are not normal. "kurtosis_adjusted" and "singhal" allow
-- for that in balanced layouts only.
CREATE OR REPLACE TEMP MACRO ci_icc(
    x, factor, _options := 'by name', clip := true, kurtosis_between := NULL, kurtosis_within := NULL,
    skewness_within := NULL, method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL,
    family := NULL, against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL,
    weights := NULL, strata := NULL, population := NULL, sequential := NULL, per := NULL,
    covariate := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_icc', clip, kurtosis_between, kurtosis_within, skewness_within, method, confidence,
        least(side), adjust, family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_icc_row(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_number(x), factor, freq, cluster, serial, weights, strata, population, per, covariate
    ))
);

-- What ci_gauge keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_gauge_row
    (
        special, rare, x, part, operator, lsl_column, usl_column, freq, cluster, serial, weights, strata,
        population, per, covariate
    ) AS {'x': x, 'part': part, 'operator': operator},
    (
        special BIT, rare, x, part, operator, lsl_column, usl_column, freq, cluster, serial, weights, strata,
        population, per, covariate
    ) AS {'x': x, 'part': part, 'operator': operator, 'lsl': lsl_column},
    (
        special BIT, rare BIT, x, part, operator, lsl_column, usl_column, freq, cluster, serial, weights,
        strata, population, per, covariate
    ) AS {
        'x': x, 'part': part, 'operator': operator, 'lsl': lsl_column, 'usl': usl_column,
        'freq': freq, 'cluster': cluster, 'serial': serial, 'weights': weights, 'strata': strata,
        'population': population, 'per': per, 'covariate': covariate
    };

-- Where a result of a gauge repeatability and reproducibility study lies.
--
-- Every `operator` measures every `part`. `parameter` is the gauge's share of the standard deviation,
-- "study_variation", or of the variance, "contribution"; "precision_to_tolerance", which needs `lsl` and
-- `usl`; "distinct_categories"; or a variance: "repeatability", "reproducibility", "gauge" (their sum),
-- "part" or "total". A share of 0.1 is 10%. The default widens "mls" (Burdick, Borror and Montgomery 2005)
-- where the parts or the errors are not normal. With one operator, the gauge's variance is that of repeats.
CREATE OR REPLACE TEMP MACRO ci_gauge(
    x, part, operator, _options := 'by name', parameter := 'study_variation', lsl := NULL, usl := NULL,
    method := 'auto', confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL,
    against := NULL, margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL,
    strata := NULL, population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_gauge', parameter, _ci_if_number(lsl), _ci_if_number(usl), method, confidence,
        least(side), adjust, family, against, margins, sequential, _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_gauge_row(
        _ci_any(_ci_if_column(lsl), _ci_if_column(usl), freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(_ci_if_column(usl), freq, cluster, serial, weights, strata, population, per, covariate),
        coalesce(_ci_tie(x, lsl), _ci_tie(x, usl), _ci_number(x)),
        part, operator, _ci_if_column(lsl), _ci_if_column(usl), freq, cluster, serial, weights,
        strata, population, per, covariate
    ))
);

-- Bound a result of a balanced gauge study, given its four mean squares and its three counts.
CREATE OR REPLACE TEMP MACRO ci_gauge_from_stats(
    ms_part, ms_operator, ms_interaction, ms_error, parts, operators, repeats, lsl := NULL, usl := NULL,
    _options := 'by name', parameter := 'study_variation', confidence := 0.95, side := 'two-sided',
    method := 'mls', adjust := NULL, family := NULL
) AS _ci_interval(
    json_array(
        'ci_gauge_from_stats', parameter, confidence, least(side), method, adjust, family,
        _ci_if_constant(_options)
    )::VARCHAR,
    {
        'ms_part': ms_part::DOUBLE, 'ms_operator': ms_operator::DOUBLE,
        'ms_interaction': ms_interaction::DOUBLE,
        'ms_error': ms_error::DOUBLE, 'parts': parts::DOUBLE, 'operators': operators::DOUBLE,
        'repeats': repeats::DOUBLE, 'lsl': lsl::DOUBLE, 'usl': usl::DOUBLE
    }
);

-- Bound an intraclass correlation, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_icc_from_levels(
    level, n, mean, std, _options := 'by name', clip := true, kurtosis_between := NULL,
    kurtosis_within := NULL, skewness_within := NULL, confidence := 0.95, side := 'two-sided',
    method := 'exact', adjust := NULL, family := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_icc_from_levels', clip, kurtosis_between, kurtosis_within, skewness_within, confidence,
        least(side), method, adjust, family, _ci_if_constant(_options)
    )::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- Bound an intraclass correlation, given two mean squares, their degrees of freedom and r.
CREATE OR REPLACE TEMP MACRO ci_icc_from_stats(
    ms_between, ms_within, df_between, df_within, r, _options := 'by name', clip := true,
    kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL, confidence := 0.95,
    side := 'two-sided', method := 'exact', adjust := NULL, family := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_icc_from_stats', clip, kurtosis_between, kurtosis_within, skewness_within, confidence,
        least(side), method, adjust, family, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'ms_between': ms_between::DOUBLE, 'ms_within': ms_within::DOUBLE,
        'df_between': df_between::DOUBLE, 'df_within': df_within::DOUBLE, 'r': r::DOUBLE
    }
);

-- Bound a family of contrasts jointly, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_simultaneous_from_levels(
    level, n, mean, std, _options := 'by name', compare := 'pairs', control := NULL, joint := true,
    confidence := 0.95, side := 'two-sided', method := 'spjotvoll', adjust := NULL, family := NULL
) AS _ci_contrasts(
    json_array(
        'ci_simultaneous_from_levels', compare, control, joint, confidence, least(side), method,
        adjust, family, _ci_if_constant(_options)
    )::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- The same as simultaneous_from_levels, since the levels' figures are this estimator's statistics.
CREATE OR REPLACE TEMP MACRO ci_simultaneous_from_stats(
    level, n, mean, std, _options := 'by name', compare := 'pairs', control := NULL, joint := true,
    confidence := 0.95, side := 'two-sided', method := 'spjotvoll', adjust := NULL, family := NULL
) AS _ci_contrasts(
    json_array(
        'ci_simultaneous_from_stats', compare, control, joint, confidence, least(side), method,
        adjust, family, _ci_if_constant(_options)
    )::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- Bound a variance component, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_variance_component_from_levels(
    level, n, mean, std, _options := 'by name', parameter := 'between', clip := true, seed := 0,
    kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL, confidence := 0.95,
    side := 'two-sided', method := NULL, adjust := NULL, family := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_variance_component_from_levels', parameter, clip, seed, kurtosis_between, kurtosis_within,
        skewness_within, confidence, least(side), method, adjust, family, _ci_if_constant(_options)
    )::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- Bound a variance component, given two mean squares, their degrees of freedom and r.
--
-- ms_between must estimate what ms_within does, plus r times the component. So any two adjacent rows of a
-- balanced nested design will do.
CREATE OR REPLACE TEMP MACRO ci_variance_component_from_stats(
    ms_between, ms_within, df_between, df_within, r, _options := 'by name', parameter := 'between',
    clip := true, seed := 0, kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL,
    confidence := 0.95, side := 'two-sided', method := NULL, adjust := NULL, family := NULL
) AS _ci_gapped_interval(
    json_array(
        'ci_variance_component_from_stats', parameter, clip, seed, kurtosis_between, kurtosis_within,
        skewness_within, confidence, least(side), method, adjust, family, _ci_if_constant(_options)
    )::VARCHAR,
    {
        'ms_between': ms_between::DOUBLE, 'ms_within': ms_within::DOUBLE,
        'df_between': df_between::DOUBLE, 'df_within': df_within::DOUBLE, 'r': r::DOUBLE
    }
);
