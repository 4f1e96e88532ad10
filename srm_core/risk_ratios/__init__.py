"""Study: how far six VaR and ES models disagree (Danielsson, James, Valenzuela and Zer, 2014).

Samples are (series, days), oldest first, with NaN where there is no usable return. Each series'
figures rest on its own row alone. Losses are negative.
"""
