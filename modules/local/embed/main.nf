include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process EMBED {
    tag "${band}"
    label 'process_low'
    memory { memoryFor(megabytes, task) }

    input:
    tuple val(band), path(parts)
    val model
    val settings
    val megabytes

    output:
    path 'embedded_*.npz', emit: embedded
    path 'model_*.npz', optional: true, emit: model

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_embed.py --settings ${quote(settings)} ${model ? '--model' : '--no-model'} ${parts}
    """

    stub:
    """
    touch embedded_${band}.npz model_${band}.npz
    """
}
