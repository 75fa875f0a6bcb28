# Which mechanism comes first, at about 400 points.

confusion_table(c("trend", "thinning", "transformation", "scaling"), 100, 1)
