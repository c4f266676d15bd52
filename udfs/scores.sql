-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- What ci_auc keeps of a row: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_auc_row
    (special, rare, score, label, versus, freq, cluster, serial, weights, strata, population, per, covariate) AS
        {'x': score, 'label': label},
    (
        special BIT, rare, score, label, versus, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS {'x': score, 'label': label, 'cluster': cluster},
    (
        special BIT, rare BIT, score, label, versus, freq, cluster, serial, weights, strata, population, per,
        covariate
    ) AS {
        'x': score, 'label': label, 'versus': versus, 'freq': freq, 'cluster': cluster,
        'serial': serial, 'weights': weights, 'strata': strata, 'population': population,
        'per': per, 'covariate': covariate
    };

-- Where the area under the ROC curve lies: the chance that a positive row outscores a negative one.
--
-- A tie counts half. With `versus`, it is the area of `score` less that of another model on the same rows.
-- "delong" (DeLong, DeLong and Clarke-Pearson 1988) has no width at a perfect score. The default puts its
-- error into a score interval (Newcombe 2006), which has. Each class needs two rows, or two clusters.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "delong", "linearized").
-- With `serial` or `sequential`, `method` is "auto" (or name "delong").
CREATE OR REPLACE TEMP MACRO ci_auc(
    score, label, _options := 'by name', versus := NULL, method := 'auto', confidence := 0.95,
    side := 'two-sided', adjust := NULL, family := NULL, against := NULL, margins := false, freq := NULL,
    cluster := NULL, serial := NULL, weights := NULL, strata := NULL, population := NULL,
    sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_auc' || _ci_together(method, strata, population),
        method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    list(_ci_auc_row(
        _ci_any(versus, freq, cluster, serial, weights, strata, population, per, covariate),
        _ci_any(versus, freq, serial, weights, strata, population, per, covariate),
        _ci_number(score), _ci_number(label), versus, freq, cluster, serial, weights, strata,
        population, per, covariate
    ))
);

-- What ci_classification gathers from a group: in a plain call, and in one with a special argument.
CREATE OR REPLACE TEMP MACRO _ci_classification_summary
    (
        special, predicted, label, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    ) AS {'confusion': _ci_confusion(predicted, label)},
    (
        special BIT, predicted, label, freq, cluster, serial, weights, strata, population, per, covariate,
        sequential
    ) AS {
        'plain': CASE WHEN NOT _ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate))
            THEN {'confusion': _ci_confusion(predicted, label)} END,
        'clustered': CASE WHEN _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({'x': predicted, 'label': label, 'cluster': cluster}) END,
        'rows': CASE WHEN (_ci_given(_ci_any(freq, cluster, serial, weights, strata, population, per, covariate)))
            AND NOT _ci_alone(_ci_any(cluster), _ci_any(freq, serial, weights, strata, population, per, covariate))
            THEN list({
                'x': predicted, 'label': label, 'freq': freq, 'cluster': cluster, 'serial': serial,
                'weights': weights, 'strata': strata, 'population': population, 'per': per,
                'covariate': covariate
            }) END
    };

-- Where a score of yes-or-no predictions lies, such as their accuracy, recall or F1.
--
-- `parameter` is "accuracy", "precision", "recall", "specificity", "f1" or "kappa" (Cohen 1960). Both
-- columns hold booleans, or 0 and 1. The default gives all but kappa the bounds of a `proportion`, and
-- keeps a width at a perfect score. "wald" is the delta method, which does not.
--
-- With `cluster` or `weights` or `strata` or `population`, `method` is "auto" (or name "wald", "linearized").
-- With `serial` or `sequential`, `method` is "auto" (or name "wald").
CREATE OR REPLACE TEMP MACRO ci_classification(
    predicted, label, _options := 'by name', parameter := 'accuracy', method := 'auto',
    confidence := 0.95, side := 'two-sided', adjust := NULL, family := NULL, against := NULL,
    margins := false, freq := NULL, cluster := NULL, serial := NULL, weights := NULL, strata := NULL,
    population := NULL, sequential := NULL, per := NULL, covariate := NULL
) AS _ci_interval(
    json_array(
        'ci_classification' || _ci_together(method, strata, population),
        parameter, method, confidence, least(side), adjust, family, against, margins, sequential,
        _ci_if_constant(_options)
    )::VARCHAR,
    _ci_classification_summary(
        _ci_any(freq, cluster, serial, weights, strata, population, per, covariate, sequential),
        _ci_number(predicted), _ci_number(label), freq, cluster, serial, weights, strata, population,
        per, covariate, sequential
    )
);
