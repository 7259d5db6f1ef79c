include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process IMPUTE {
    tag "${chromosome}"
    label 'process_low'
    memory { memoryFor(megabytes, task) }

    input:
    tuple val(chromosome), path(contacts)
    path kept
    val settings
    val megabytes

    output:
    path 'tracks_*.npz', emit: tracks
    path 'band_*.npz', optional: true, emit: bands

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_impute.py --settings ${quote(settings)} --kept ${kept} ${contacts}
    """

    stub:
    """
    touch tracks_${contacts} band_00.${contacts} band_01.${contacts}
    """
}
