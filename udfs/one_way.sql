-- Generated from the Python declarations by `python -m cisql._macros`. Edit those, not this file.

-- Where several contrasts of a factor's level means all lie at once.
--
-- `compare` is "pairs", "means", "control" (each level less `control`), or {label: {level: coefficient}}.
-- With unequal variances: "spjotvoll" holds for all linear functions, and "spjotvoll_approx" is its
-- two-moment form; "games_howell" covers differences; "bonferroni" covers any listed functions, and "sidak"
-- those that share no level. With one variance: "scheffe" holds for all contrasts, "tukey" for
-- differences, and "dunnett" against a control.
CREATE OR REPLACE TEMP MACRO ci_simultaneous(
    x, factor, compare := 'pairs', control := NULL, confidence := 0.95, side := 'two-sided',
    method := 'spjotvoll', adjust := NULL, family := NULL
) AS _ci_contrasts(
    to_json({'function': 'simultaneous', 'compare': compare, 'control': control, 'confidence': confidence,
        'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'levels': list({'x': _ci_number(x), 'factor': factor})}
);

-- Where the variance between or within the levels of a random factor lies.
--
-- `parameter` is "between", "within", "total", "ratio" (between / within), "icc" or "within_share". The
-- default method is "exact" where one exists, else "mls"; both take unbalanced layouts, and no other does.
-- For "between": "tukey_williams", "healy" (exact, randomized by `seed`), "healy_mean", "normal",
-- "satterthwaite" and "plug_in". For non-normal effects, also on the ratios: "kurtosis_adjusted", and
-- "singhal", which estimates its cumulants unless one is given, and then takes the others as 0.
CREATE OR REPLACE TEMP MACRO ci_variance_component(
    x, factor, parameter := 'between', clip := true, seed := 0, kurtosis_between := NULL,
    kurtosis_within := NULL, skewness_within := NULL, confidence := 0.95, side := 'two-sided',
    method := NULL, adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'variance_component', 'parameter': parameter, 'clip': clip, 'seed': seed,
        'kurtosis_between': kurtosis_between, 'kurtosis_within': kurtosis_within,
        'skewness_within': skewness_within, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'levels': list({'x': _ci_number(x), 'factor': factor})}
);

-- Where the share of the variance that is between a random factor's levels lies.
--
-- This is the intraclass correlation: `variance_component` with parameter="icc".
CREATE OR REPLACE TEMP MACRO ci_icc(
    x, factor, clip := true, kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL,
    confidence := 0.95, side := 'two-sided', method := 'exact', adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'icc', 'clip': clip, 'kurtosis_between': kurtosis_between,
        'kurtosis_within': kurtosis_within, 'skewness_within': skewness_within,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {'levels': list({'x': _ci_number(x), 'factor': factor})}
);

-- Bound a variance component, given two mean squares, their degrees of freedom and r.
--
-- ms_between must estimate what ms_within does, plus r times the component. So any two adjacent rows of a
-- balanced nested design will do.
CREATE OR REPLACE TEMP MACRO ci_variance_component_from_stats(
    ms_between, ms_within, df_between, df_within, r, parameter := 'between', clip := true, seed := 0,
    kurtosis_between := NULL, kurtosis_within := NULL, skewness_within := NULL, confidence := 0.95,
    side := 'two-sided', method := NULL, adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'variance_component_from_stats', 'parameter': parameter, 'clip': clip, 'seed': seed,
        'kurtosis_between': kurtosis_between, 'kurtosis_within': kurtosis_within,
        'skewness_within': skewness_within, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'ms_between': ms_between::DOUBLE,
        'ms_within': ms_within::DOUBLE,
        'df_between': df_between::DOUBLE,
        'df_within': df_within::DOUBLE,
        'r': r::DOUBLE
    }
);

-- Bound a variance component, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_variance_component_from_levels(
    level, n, mean, std, parameter := 'between', clip := true, seed := 0, kurtosis_between := NULL,
    kurtosis_within := NULL, skewness_within := NULL, confidence := 0.95, side := 'two-sided',
    method := NULL, adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'variance_component_from_levels', 'parameter': parameter, 'clip': clip,
        'seed': seed, 'kurtosis_between': kurtosis_between, 'kurtosis_within': kurtosis_within,
        'skewness_within': skewness_within, 'confidence': confidence, 'side': side,
        'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- Bound an intraclass correlation, given two mean squares, their degrees of freedom and r.
CREATE OR REPLACE TEMP MACRO ci_icc_from_stats(
    ms_between, ms_within, df_between, df_within, r, clip := true, kurtosis_between := NULL,
    kurtosis_within := NULL, skewness_within := NULL, confidence := 0.95, side := 'two-sided',
    method := 'exact', adjust := NULL, family := NULL
) AS _ci_gapped(
    to_json({'function': 'icc_from_stats', 'clip': clip, 'kurtosis_between': kurtosis_between,
        'kurtosis_within': kurtosis_within, 'skewness_within': skewness_within,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    {
        'ms_between': ms_between::DOUBLE,
        'ms_within': ms_within::DOUBLE,
        'df_between': df_between::DOUBLE,
        'df_within': df_within::DOUBLE,
        'r': r::DOUBLE
    }
);

-- Bound an intraclass correlation, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_icc_from_levels(
    level, n, mean, std, clip := true, kurtosis_between := NULL, kurtosis_within := NULL,
    skewness_within := NULL, confidence := 0.95, side := 'two-sided', method := 'exact', adjust := NULL,
    family := NULL
) AS _ci_gapped(
    to_json({'function': 'icc_from_levels', 'clip': clip, 'kurtosis_between': kurtosis_between,
        'kurtosis_within': kurtosis_within, 'skewness_within': skewness_within,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- Bound a family of contrasts jointly, given the size, mean and standard deviation of each level.
CREATE OR REPLACE TEMP MACRO ci_simultaneous_from_levels(
    level, n, mean, std, compare := 'pairs', control := NULL, confidence := 0.95, side := 'two-sided',
    method := 'spjotvoll', adjust := NULL, family := NULL
) AS _ci_contrasts(
    to_json({'function': 'simultaneous_from_levels', 'compare': compare, 'control': control,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);

-- The same as simultaneous_from_levels, since the levels' figures are this estimator's statistics.
CREATE OR REPLACE TEMP MACRO ci_simultaneous_from_stats(
    level, n, mean, std, compare := 'pairs', control := NULL, confidence := 0.95, side := 'two-sided',
    method := 'spjotvoll', adjust := NULL, family := NULL
) AS _ci_contrasts(
    to_json({'function': 'simultaneous_from_stats', 'compare': compare, 'control': control,
        'confidence': confidence, 'side': side, 'method': method, 'adjust': adjust, 'family': family})::VARCHAR,
    list({'factor': level, 'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE})
);
