package dev.ballast.benchmarks.simulation;

import java.util.List;
import java.util.function.Consumer;
import java.util.function.DoubleUnaryOperator;

/**
 * Load on a backend, and what goes wrong with it. Times are in seconds, and the functions take the time. The values
 * here are the usual ones, which each scenario of the {@link Catalogue} changes before it runs.
 */
final class Scenario {
    enum Server {
        /** A handler blocks until its work is done, cancelled or not. */
        BLOCKING,
        /** A handler passes its work to a pool and returns, so work that nobody waits for stays there unseen. */
        ASYNCHRONOUS,
        /** The workers are the server's executor, so calls wait before any interceptor sees them. */
        FIXED_EXECUTOR,
        /** The workers are processors, which all running calls share. */
        PROCESSORS
    }

    final String name;
    int workers = 10;
    Server server = Server.BLOCKING;
    Work work = Work.uniform(20);
    Work slowWork = work;

    /** The share of the calls that go to the method with {@link #slowWork}. */
    DoubleUnaryOperator slowShare = second -> 0;

    /** How many times as long as usual the work takes. */
    DoubleUnaryOperator slowdown = second -> 1;

    /** How much slower each call beyond the workers makes all work. */
    double contention;

    /** The calls that all clients together start in a second. */
    DoubleUnaryOperator rate = second -> 250;

    /** So many further calls at once, every 30 s. */
    int burst;

    /** Only the slow method needs the workers; the other waits for nothing. */
    boolean bystander;

    double criticalShare;
    int clients = 1000;
    boolean naiveClients;
    double deadline = 2;

    /** The connections between a client and the backend. */
    int hops = 1;

    /** The share of the attempts that fail at once with UNAVAILABLE, before they reach the backend's chain. */
    DoubleUnaryOperator failing = second -> 0;

    /** The workers do nothing between {@link #from} and {@link #until}. */
    boolean stalls;

    /** When the overload or the fault begins and ends. */
    double from;

    double until = 120;
    double seconds = 120;
    List<Goal> goals = List.of();

    Scenario(String name, Consumer<Scenario> changes) {
        this.name = name;
        changes.accept(this);
    }

    /** The calls that the backend can serve in a second. */
    double capacity(double second) {
        double share = slowShare.applyAsDouble(second);
        return workers * 1000 / ((1 - share) * work.mean() + share * slowWork.mean()) / slowdown.applyAsDouble(second);
    }

    /** Offers a multiple of the capacity at the start, all the time. */
    void load(double multiple) {
        double calls = multiple * capacity(0);
        rate = second -> calls;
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

    void expect(Goal... expected) {
        goals = List.of(expected);
    }
}
