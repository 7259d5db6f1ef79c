include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process EXPORT {
    label 'process_low'
    memory { memoryFor(megabytes, task) }

    input:
    path results
    val settings
    val megabytes

    output:
    path 'results/**', emit: results

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_export.py --settings ${quote(settings)} ${results}
    """

    stub:
    """
    mkdir results
    touch results/{scuddo.h5ad,compartment_switches.tsv,params.yaml}
    """
}
