"""What charts share: the theme, text metrics, rows, panels and the way to Altair."""
