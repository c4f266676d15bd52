-- Generated from the Python declarations by `python -m cisql.sql._macros`. Edit those, not this file.

-- Combine stored summaries into one (n, mean, std), exactly as if their rows had been read together.
CREATE OR REPLACE TEMP MACRO ci_pool
    (n, mean, std) AS _ci_pool(list({'n': n::DOUBLE, 'mean': mean::DOUBLE, 'std': std::DOUBLE}));
