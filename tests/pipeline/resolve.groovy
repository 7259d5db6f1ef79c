// Takes many launches as far as their first task, in one JVM: resolve.groovy CHECKOUT CASES ANSWERS
//
// The config, the session and the directives are Nextflow's own, and the functions are those that
// CHECK_RUN calls. No executor is made, so no job can start.

import groovy.json.JsonOutput
import groovy.json.JsonSlurperClassic
import java.nio.file.Path
import nextflow.Global
import nextflow.Session
import nextflow.cli.CliOptions
import nextflow.cli.CmdRun
import nextflow.cli.Launcher
import nextflow.config.ConfigBuilder
import nextflow.processor.TaskConfig
import nextflow.processor.TaskContext
import nextflow.script.ScriptFile
import nextflow.script.WorkflowMetadata

def (checkout, cases, answers) = args.collect { Path.of(it) }
nextflow.plugin.Plugins.init()
org.slf4j.LoggerFactory.getLogger('ROOT').level = ch.qos.logback.classic.Level.ERROR

// Some configs end the JVM where they miss their cluster.
System.securityManager = new SecurityManager() {
    void checkPermission(java.security.Permission permission) {}
    void checkPermission(java.security.Permission permission, Object context) {}
    void checkExit(int status) { throw new SecurityException("the config ends the JVM with $status") }
}

def texts = ['json', 'files', 'parameters', 'site', 'software'].collect { name ->
    checkout.resolve("subworkflows/local/utils/${name}.nf").text.replaceAll(/(?m)^include .*/, '')
}
def imports = 'import nextflow.util.*\n' + ['error', 'file', 'files'].collect { "import static nextflow.Nextflow.$it\n" }.join()
def ours = new GroovyShell().parse(imports + texts.join('\n'))

def launch = { Map each, Map answer ->
    Global.session = null
    def project = each.checkout ? Path.of(each.checkout) : checkout
    System.setProperty('sun.java.command', "nextflow.cli.Launcher run . -profile ${each.profile ?: 'standard'}")
    def command = new CmdRun(profile: each.profile, params: each.params ?: [:], runConfig: each.configs, workDir: each.work_dir, launcher: new Launcher())
    def builder = new ConfigBuilder().setOptions(new CliOptions()).setCmdRun(command).setBaseDir(project).setHomeDir(Path.of(each.home ?: 'home'))
    def config = builder.buildConfigObject()
    answer.resolved = true
    answer.config = config.flatten().findAll { _name, value -> value !instanceof Closure }.collectEntries { name, value -> [name, value?.toString()] }
    // A bucket needs its cloud's plugin.
    if (config.workDir.toString().contains('://')) {
        config.workDir = 'work'
        config.bucketDir = 'bucket'
    }
    def session = new Session(ConfigBuilder.normalize0(config) as Map)
    session.configFiles = builder.parsedConfigFiles
    session.profile = each.profile
    session.bucketDir = config.bucketDir ? Path.of(config.bucketDir.toString()) : null
    def metadata = new WorkflowMetadata(session, new ScriptFile(project.resolve('main.nf')))
    ours.binding = new Binding(workflow: metadata, params: session.config.params, log: [warn: { answer.warnings << it.toString() }])

    def sorted = ours.sortParameters(session.config.params)
    ours.followSite(sorted.ours, sorted.typed)
    answer.problem = ours.launchProblem()?.toString()
    answer.request = ours.requestOf(sorted)

    // A medium process that asks for more than any limit, and is handed `input`.
    def process = session.config.process
    def directives = process.findAll { name, _value -> !name.startsWith('with') } + [memory: '8 TB', time: '1000 d']
    directives += process.subMap(['withLabel:process_medium']).values().sum([:]).subMap(['cpus'])
    def task = new TaskConfig(directives + [executor: ours.executorName(), process: 'SCUDDO:CLUSTER'])
    task.setContext(new TaskContext(ours, [megabytes: 1024, files: each.input ? [Path.of(each.input)] : []], 'CLUSTER'))
    answer.task = [
        executor: task.executor,
        engine: metadata.containerEngine,
        cpus: task.getCpus(),
        memory: task.getMemory().toString(),
        hours: task.getTime().toHours(),
        disk: task.getDisk()?.toGiga(),
    ] + ['container', 'containerOptions', 'conda', 'queue'].collectEntries { name -> [name, task.get(name)?.toString()] }
    answer.pythonpath = session.config.env.PYTHONPATH?.toString()
    answer.trace = session.config.trace.file.toString()
    answer.local_cpus = ours.localLimit('cpus')
}

def found = new JsonSlurperClassic().parse(cases.toFile()).collectEntries { name, each ->
    def answer = [resolved: false, warnings: []]
    try {
        launch(each, answer)
    }
    catch (Throwable error) {
        def causes = [error, error.cause, error.cause?.cause].findAll()
        answer.error = causes.collect { it.message ?: it.toString() }.join(': ')
    }
    [name, answer]
}
answers.text = JsonOutput.toJson(found)
System.securityManager = null
Runtime.runtime.exit(0)
