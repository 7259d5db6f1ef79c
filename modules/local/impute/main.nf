include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process IMPUTE {
    tag "${contacts.baseName}"
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path contacts
    path qc
    val settings
    val megabytes

    output:
    path 'tracks_*.npz', optional: true, emit: tracks
    path 'band_*.npz', optional: true, emit: bands

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_impute.py --settings ${quote(settings)} --contacts ${contacts} --qc ${qc}
    """

    stub:
    """
    touch tracks_${contacts} band_00.${contacts} band_01.${contacts}
    """
}
