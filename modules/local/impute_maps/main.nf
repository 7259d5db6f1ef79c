include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process IMPUTE_MAPS {
    tag "${chromosome}"
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    tuple val(chromosome), path(contacts), val(megabytes)
    path qc
    tuple val(names), path(tables, stageAs: 'table_??')
    val settings

    output:
    path 'imputed_*', emit: maps

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_impute_maps.py --settings ${quote(settings)} --threads ${task.cpus} --qc ${qc} --names ${quote(names)} ${contacts}
    """

    stub:
    """
    touch imputed_${contacts}
    """
}
