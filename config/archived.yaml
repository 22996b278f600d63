# The exhibits and the report from the committed records of a full run. No solver runs.
output: build/archived
archive: resources/archive
