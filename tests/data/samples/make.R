# Writes the files beside it, so that the readers are tested on what R and haven write. Run in this folder.
library(haven)

survey <- data.frame(
  health = factor(c("good", "poor", NA, "fair"), levels = c("poor", "fair", "good")),
  age = c(31L, NA, 44L, 28L),
  town = c("Z\u00fcrich", "Bern", NA, "Bern"),
  day = as.Date(c("2020-01-31", NA, "2020-03-01", "2020-03-02"))
)
other <- data.frame(x = 1:2)
saveRDS(survey, "survey.rds")
save(survey, other, file = "survey.RData")
write_sas(survey["age"], "survey.sas7bdat")

spss <- tibble::as_tibble(survey)
spss$health <- labelled_spss(c(3, 1, 9, 2), c(poor = 1, fair = 2, good = 3, refused = 9), na_values = 9)
spss$age <- labelled_spss(c(31, -9, 44, 28), na_range = c(-99, -1))
write_sav(spss, "survey.sav")
saveRDS(spss, "labelled.rds")

stata <- survey
stata$health <- labelled(c(3, 1, tagged_na("a"), 2), c(poor = 1, fair = 2, good = 3, refused = tagged_na("a")))
write_dta(stata, "survey.dta")

library(bit64)
odd <- data.frame(big = as.integer64(c(1, 300, NA, -5)), id = as.integer64(c("9007199254740993", 1, NA, 2)))
odd$sex <- labelled(c("M", "F", NA, "F"), c(male = "M", female = "F"))
odd$ill <- c(TRUE, NA, FALSE, TRUE)
odd$z <- scale(1:4)
odd$pair <- cbind(1:4, 5:8)
line <- lm(mpg ~ wt, mtcars[1:4, c("mpg", "wt")])
save(line, odd, file = "with_lm.RData")
model <- glm(am ~ wt, binomial, mtcars[c("am", "wt")])
save(model, other, file = "with_glm.RData", compress = "xz")
saveRDS(data.frame(x = 1:2, x = 3:4, check.names = FALSE), "repeated.rds")
