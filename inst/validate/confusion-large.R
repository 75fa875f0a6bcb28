# The two mechanisms that are hardest to tell apart, at about 800 points.

confusion_table(c("trend", "thinning"), 40, 2)
