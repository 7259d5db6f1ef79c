include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process COUNT {
    tag "${contacts.baseName}"
    label 'process_single'

    input:
    path contacts
    val settings

    output:
    path 'counts_*.npz', emit: counts
    path 'chromosome_*.npz', optional: true, emit: chromosomes

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_count.py --settings ${quote(settings)} --contacts ${contacts}
    """

    stub:
    """
    touch counts_${contacts} chromosome_000.npz chromosome_001.npz
    """
}
