include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process IMPUTE {
    tag "${chromosome.baseName}"
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path chromosome
    val settings
    val megabytes

    output:
    path 'band_*.npz', emit: bands

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_impute.py --settings ${quote(settings)} --chromosome ${chromosome}
    """

    stub:
    """
    touch band_00.${chromosome} band_01.${chromosome}
    """
}
