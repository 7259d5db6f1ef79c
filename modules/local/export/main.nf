include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process EXPORT {
    label 'process_low'
    memory { memoryFor(megabytes, task) }

    input:
    path results
    val settings
    val megabytes

    output:
    path 'scuddo.h5ad', emit: h5ad
    path '*.tsv', emit: tables
    path 'params.yaml', emit: settings

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_export.py --settings ${quote(settings)} ${results}
    """

    stub:
    """
    touch scuddo.h5ad compartment_switches.tsv boundary_differences.tsv params.yaml
    """
}
