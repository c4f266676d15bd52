"""The option `shrink`: small groups borrow from the rest."""
