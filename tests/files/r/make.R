# Writes the files beside it: Rscript make.R. Base R only, so the classes of other packages are set by hand.
cohort <- data.frame(
  id = 1:4,
  stage = factor(c("low", "high", NA, "mid"), c("low", "mid", "high"), ordered = TRUE),
  smoker = c(TRUE, NA, FALSE, TRUE),
  treated = c(TRUE, FALSE, FALSE, TRUE),
  visits = c(3L, NA, 0L, 12L),
  weight = c(81.5, NA, NaN, 60),
  site = c("Montr\u00e9al", iconv("Z\u00fcrich", "UTF-8", "latin1"), NA, " Leeds "),
  end = as.Date(c("2024-01-31", NA, "9999-12-31", "1960-01-01")),
  seen = as.POSIXct(c("2024-07-01 23:30:00", NA, "2024-01-01 00:00:00", "1999-12-31 12:00:00"), "America/New_York"),
  stay = as.difftime(c(1, 2.5, NA, 30), units = "days")
)
saveRDS(cohort, "cohort.rds")
saveRDS(cohort, "cohort_text.rds", ascii = TRUE, compress = FALSE)
save(cohort, file = "cohort.RData", compress = "bzip2", version = 2)

pilot <- cohort[1:2, 1:2]
helper <- compiler::cmpfun(function(x) x + 1)
sites <- list(north = cohort[1:3, 1:2], size = 3)
save(cohort, pilot, helper, sites, file = "several.RData", compress = "xz")
bytes <- as.raw(1:3)
save(pilot, bytes, file = "raw.RData")
namespace <- .BaseNamespaceEnv  # as in a glm
save(pilot, namespace, file = "model.RData")
saveRDS(matrix(1:4, 2), "matrix.rds")

labelled <- function(x, ...) structure(x, ..., class = c("haven_labelled", "vctrs_vctr", "double"))
big <- readBin(as.raw(c(1, 0, 0, 0, 0, 0, 32, 0, 0, 0, 0, 0, 0, 0, 0, 128, 7, rep(0, 7))), "double", 3, endian = "little")
saveRDS(structure(
  list(
    pain = labelled(c(2, 0, 1), labels = c(None = 0, Mild = 1, Bad = 2)),
    age = labelled(c(40, 999, -5), na_values = 999, na_range = c(-9, -1)),
    key = structure(big, class = "integer64"),
    code = as.character(c(100000L, NA, 3L)),
    dose = as.character(c(0.1 + 0.2, 1e5, 2)),
    sorted = sort(c(3, 1, 2)),
    day = structure(c(0L, NA, 365L), class = c("IDate", "Date")),
    scaled = scale(c(1, 2, 3)),
    outcome = structure(cbind(time = c(5, 6, 7), status = c(1, 0, 1)), class = "Surv"),
    answer = addNA(factor(c("yes", NA, "no")))
  ),
  row.names = c(NA, -3L), class = c("data.table", "tbl_df", "tbl", "data.frame"),
  .internal.selfref = new("externalptr")
), "classes.rds")

odd <- data.frame(a = 1:2, a = 3:4, row.names = c("P1", "P2"), check.names = FALSE)
odd$drugs <- list("x", c("y", "z"))
names(odd) <- c("a", "a", "drugs")
saveRDS(odd, "odd.rds")
saveRDS(structure(list(id = 1:2e9), row.names = c(NA, -2000000000L), class = "data.frame"), "long.rds")
