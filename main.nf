#!/usr/bin/env nextflow

// scuddo: embed and cluster single-cell Hi-C maps. `nextflow run . --help` lists the parameters.

include { CHECK_RUN } from './subworkflows/local/check_run/main'
include { helpText } from './subworkflows/local/utils/help'
include { explainFailure ; tidyWork } from './subworkflows/local/utils/ending'
include { SCUDDO } from './workflows/scuddo'

workflow {
    if (params.help && params.help.toString() != 'false') {
        log.info(helpText())
    }
    else {
        CHECK_RUN(params)
        SCUDDO(CHECK_RUN.out.run, CHECK_RUN.out.listing)

        // These two names are not bound inside a handler.
        def metadata = workflow
        def clean = params.clean
        metadata.onError {
            explainFailure(metadata)
        }
        metadata.onComplete {
            tidyWork(metadata, clean)
        }
    }
}
