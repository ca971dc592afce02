# mice with its defaults, then overlap weights from glm and each level's effect, pooled. Prints CPU seconds.
suppressMessages(library(mice))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(file.path(arguments[1], "data.csv"), na.strings = "", stringsAsFactors = TRUE)

effects <- function(d) {
  score <- fitted(glm(qsmk ~ . - wt82_71, binomial, d))
  weight <- ifelse(d$qsmk == 1, 1 - score, score)
  rows <- seq_len(nrow(d))
  sapply(c(list(All = rows), split(rows, d$sex), split(rows, d$race)), function(level) {
    arms <- sapply(split(level, d$qsmk[level]), function(arm) {
      w <- weight[arm] / sum(weight[arm])
      mean <- sum(w * d$wt82_71[arm])
      c(mean, sum((w * (d$wt82_71[arm] - mean))^2))
    })
    c(arms[1, 2] - arms[1, 1], sum(arms[2, ]))
  })
}

work <- function() {
  imputed <- mice(data, m = as.integer(arguments[2]), printFlag = FALSE, seed = 1)
  each <- simplify2array(lapply(complete(imputed, "all"), effects))
  apply(each, 2, function(level) pool.scalar(level[1, ], level[2, ])$qbar)
}

seconds <- numeric(as.integer(arguments[3]))
for (run in seq_along(seconds)) seconds[run] <- sum(system.time(pooled <- work())[1:2])
write.csv(data.frame(level = names(pooled), estimate = pooled), file.path(arguments[1], "effects.csv"), row.names = FALSE)
cat(median(seconds))
