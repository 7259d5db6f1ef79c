include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process POOL {
    label 'process_medium'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path contacts
    path qc
    path clusters
    val settings
    val megabytes

    output:
    path 'pooled/*.cool', emit: maps
    path 'marker*', emit: markers
    path 'profiles.npz', emit: profiles

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_pool.py --settings ${quote(settings)} --threads ${task.cpus} --qc ${qc} --clusters ${clusters} ${contacts}
    """

    stub:
    """
    mkdir pooled
    touch pooled/cluster_1.cool markers.bedpe marker_distances.tsv profiles.npz
    """
}
