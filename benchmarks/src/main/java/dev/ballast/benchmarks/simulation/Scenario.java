package dev.ballast.benchmarks.simulation;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.DoubleUnaryOperator;

/**
 * A day of one service: its traffic, its dependencies, and what goes wrong. Times are in seconds, and the functions take
 * the time. The values here are the usual ones, which each scenario changes before it runs.
 */
final class Scenario {
    enum Server {
        /** A handler blocks until its dependency has answered. */
        BLOCKING,
        /** A handler passes its work on and returns, so work that nobody waits for stays in the dependency unseen. */
        ASYNCHRONOUS,
        /** The backend's workers are the server's executor, so calls wait before any interceptor sees them. */
        FIXED_EXECUTOR
    }

    String name;

    /** The dependency whose goodput is measured. */
    final Dependency backend = new Dependency(10);

    final Traffic main = new Traffic("Get", Work.uniform(20), backend, Load.perSecond(250));
    final List<Traffic> traffic = new ArrayList<>(List.of(main));
    Server server = Server.BLOCKING;
    int clients = 20;

    /** Whether other work of the server's process keeps its processors busy all day, without slowing any call. */
    boolean batchJob;

    /** Whether the clients have the protection. */
    boolean protectsClients;

    boolean protectsServers = true;
    boolean naiveClients;

    /** Whether the methods are marked as safe to repeat. */
    boolean idempotent = true;

    /** What each client's load balancer picks from. Without any, the clients call the server directly. */
    List<Replica> replicas = List.of();

    double deadline = 2;

    /** The connections between a client and the backend. */
    int hops = 1;

    /** The share of the attempts that fail at once with UNAVAILABLE, before they reach the backend's chain. */
    DoubleUnaryOperator failing = second -> 0;

    /** When the overload or the fault begins and ends. */
    double from;

    double until = 120;
    double seconds = 120;
    List<Goal> goals = List.of();

    Scenario(String name, Consumer<Scenario> changes) {
        this.name = name;
        changes.accept(this);
    }

    /** Sets the backend's workers, and how long the main traffic's calls take. */
    void size(int workers, Work work) {
        backend.workers = workers;
        main.work = work;
    }

    /** Offers a multiple of the capacity, all the time. */
    void load(double multiple) {
        load(multiple, multiple);
    }

    /** Offers one multiple of the capacity during the overload, and another before and after. */
    void load(double multiple, double otherwise) {
        main.load = Load.perSecond(during(multiple * main.capacity(), otherwise * main.capacity()));
    }

    Traffic add(String method, Work work, Dependency dependency, Load load) {
        Traffic added = new Traffic(method, work, dependency, load);
        traffic.add(added);
        return added;
    }

    void span(double from, double until, double seconds) {
        this.from = from;
        this.until = until;
        this.seconds = seconds;
    }

    /** One value during the overload or fault, and another before and after. */
    DoubleUnaryOperator during(double value, double otherwise) {
        return second -> second >= from && second < until ? value : otherwise;
    }

    /** When an overload has become a lasting one: after 10 s or three deadlines, whichever is longer. */
    double settled() {
        return from + Math.max(10, 3 * deadline);
    }

    void expect(Goal... expected) {
        goals = List.of(expected);
    }
}
