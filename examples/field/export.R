# Writes the tables and maps of the case studies, from whichever of their R packages are installed.
#
#   Rscript examples/field/export.R [FOLDER]
#
# The data are under the GPL, so by default they go beside the clone, where the scripts look.

folder <- c(commandArgs(trailingOnly = TRUE), "../shared/data/field")[1]
dir.create(folder, recursive = TRUE, showWarnings = FALSE)

dataset <- function(name, package) {
  found <- new.env()
  data(list = name, package = package, envir = found)
  found[[name]]
}

# Writes one file, unless it exists or a package is missing. `content` is evaluated only then.
export <- function(file, packages, content) {
  path <- file.path(folder, file)
  absent <- Filter(function(name) system.file(package = name) == "", packages)
  if (file.exists(path)) {
    message(file, " is there already")
  } else if (length(absent)) {
    message(file, " needs the R package ", paste(absent, collapse = " and "))
  } else {
    if (endsWith(file, ".csv")) {
      write.csv(content, path, row.names = FALSE)
    } else {
      sf::st_write(content, path, quiet = TRUE)
    }
    message(file, " is written")
  }
}

export("sleepstudy.csv", "lme4", dataset("sleepstudy", "lme4"))
export("meuse.csv", "sp", dataset("meuse", "sp"))
export("meuse_grid.csv", "sp", dataset("meuse.grid", "sp"))
export("dbbmi.csv", "gamlss.data", dataset("dbbmi", "gamlss.data"))
export("cairo.csv", "gamair", transform(
  dataset("cairo", "gamair"),
  date = as.Date(paste(year, month, day.of.month, sep = "-"))
))
export("glasgow.csv", "CARBayesdata", dataset("pollutionhealthdata", "CARBayesdata"))
export("glasgow.geojson", c("CARBayesdata", "sf"), {
  zones <- dataset("GGHB.IZ", "CARBayesdata")
  sf::st_sf(name = zones$IZ, geometry = sf::st_geometry(zones))
})
export("scotland.csv", "SpatialEpi", dataset("scotland", "SpatialEpi")$data)
export("scotland.geojson", c("SpatialEpi", "sf"), {
  districts <- dataset("scotland_sf", "SpatialEpi")
  sf::st_sf(name = districts$county.names, geometry = sf::st_geometry(districts))
})
