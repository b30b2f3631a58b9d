package dev.ballast.grpc.internal.adapter.client;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import java.util.concurrent.TimeUnit;

/** A chain in front of a channel. Its shutdown refuses new calls, but lets queued calls and retries finish. */
public final class DrainingChannel extends ManagedChannel {
    private final ManagedChannel channel;
    private final Channel intercepted;
    private final Drain drain;

    public DrainingChannel(ManagedChannel channel, Channel intercepted) {
        this.channel = channel;
        this.intercepted = intercepted;
        this.drain = new Drain(channel);
    }

    @Override
    public <Q, R> ClientCall<Q, R> newCall(MethodDescriptor<Q, R> method, CallOptions options) {
        return new DrainingCall<>(drain, intercepted, method, options);
    }

    @Override
    public ManagedChannel shutdown() {
        drain.shutdown();
        return this;
    }

    @Override
    public ManagedChannel shutdownNow() {
        drain.shutdownNow();
        return this;
    }

    @Override
    public boolean isShutdown() {
        return drain.isShutdown();
    }

    @Override
    public boolean isTerminated() {
        return channel.isTerminated();
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) throws InterruptedException {
        return channel.awaitTermination(timeout, unit);
    }

    @Override
    public String authority() {
        return channel.authority();
    }

    @Override
    public ConnectivityState getState(boolean requestConnection) {
        return channel.getState(requestConnection);
    }

    @Override
    public void notifyWhenStateChanged(ConnectivityState source, Runnable callback) {
        channel.notifyWhenStateChanged(source, callback);
    }

    @Override
    public void resetConnectBackoff() {
        channel.resetConnectBackoff();
    }

    @Override
    public void enterIdle() {
        channel.enterIdle();
    }

    @Override
    public String toString() {
        return channel.toString();
    }
}
