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
        SCUDDO(CHECK_RUN(params))
        def metadata = workflow
        metadata.onError {
            explainFailure(metadata.exitStatus, metadata.errorMessage)
        }
        metadata.onComplete {
            tidyWork(metadata)
        }
    }
}
