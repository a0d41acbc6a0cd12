# Writes the files in this folder: Rscript make.R. They are from R 4.2, Matrix 1.5 and igraph 1.3.
library(Matrix)
library(bit64)

# Each class of Matrix, beside what R makes of it.
ids <- c("ann", "bob", "cy")
m <- matrix(c(5, 3, 0, 2, 0, 4, 1, 6, 7), 3, dimnames = list(ids, ids))
dense <- as(m, "generalMatrix")
unit <- function(uplo) new("dtrMatrix", x = c(m), Dim = dim(m), uplo = uplo, diag = "U")
shapes <- list(
  dense, triu(dense), tril(dense), unit("U"), unit("L"), forceSymmetric(m), forceSymmetric(m, "L")
)
held <- list(
  Diagonal(3), Diagonal(x = c(2, 0, 3)), Diagonal(x = c(TRUE, FALSE, TRUE)),
  as(c(2L, 3L, 1L), "pMatrix"), as(c(3L, 3L, 1L), "indMatrix"),
  crossprod(dense), pack(crossprod(dense)), as(cov2cor(crossprod(m)), "corMatrix"),
  new("dsCMatrix", i = 0L, p = c(0L, 0L, 1L, 1L), x = 2, Dim = dim(m), Dimnames = list(NULL, ids)),
  new("dgTMatrix", i = c(0L, 0L), j = c(1L, 1L), x = c(1, 2), Dim = dim(m)),
  new("lgTMatrix", i = c(0L, 0L, 1L), j = c(1L, 1L, 2L), x = c(TRUE, TRUE, NA), Dim = dim(m))
)
for (shape in shapes) for (kind in c("dMatrix", "lMatrix", "nMatrix")) {
  x <- as(shape, kind)
  held <- c(held, x, if (!is(x, "generalMatrix")) pack(x))
  for (storage in c("C", "R", "T")) held <- c(held, as(x, paste0(storage, "sparseMatrix")))
}
names(held) <- sapply(held, class)
plain <- lapply(held, function(x) as.matrix(x) + 0)
save(held, plain, file = "classes.rda", compress = "xz")

edges <- data.frame(from = ids, to = factor(ids[c(2, 3, 1)]))
typed <- transform(edges,
  big = as.integer64(c("5000000000", NA, "7")),
  id = as.integer64(c("9007199254740993", "9007199254740992", "-1")),
  day = as.Date(c("1973-01-01", "1973-06-01", "1969-12-31")),
  moment = as.POSIXct("1971-01-01 00:30", tz = "Europe/Paris") + 0:2 * 3600
)
typed$parts <- as.POSIXlt(typed$day)
odd <- edges
odd$weight <- structure(c(1, 2, 3), class = "score")
twice <- setNames(data.frame(ids, "x", ids[c(2, 3, 1)], "y"), c("node", "layer", "node", "layer"))
big <- structure(as.integer64(c(0, NA, 5e9, 0)), dim = c(2L, 2L))
counts <- table(edges$from, edges$to)
layers <- list(x = m, x = Matrix(m * upper.tri(m), sparse = TRUE), 2 * m)
save(typed, odd, twice, big, counts, layers, file = "tables.rda")

graph <- igraph::make_ring(3)
nodes <- igraph::V(graph)
adder <- (function(a) function(x) x + a)(1)
compiled <- compiler::cmpfun(function(x) for (i in x) print(i))
base <- base::mean
stats <- sd
bytes <- as.raw(1:3)
words <- matrix(letters[1:4], 2)
save(graph, nodes, adder, compiled, base, stats, bytes, words, ids, edges, file = "workspace.rda")
