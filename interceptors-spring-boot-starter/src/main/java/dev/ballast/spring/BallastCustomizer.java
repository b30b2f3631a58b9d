package dev.ballast.spring;

import dev.ballast.core.Side;
import dev.ballast.grpc.options.DefaultChainOptions;

/** A bean that sets options that properties cannot express, such as fallbacks. Properties are applied after it. */
@FunctionalInterface
public interface BallastCustomizer {
    /**
     * Changes one chain's options. It runs whenever they are checked or built, so also on each refresh.
     *
     * @param side the server, or a channel
     * @param channel the channel's name; empty for the server
     * @param options the options so far
     */
    void customize(Side side, String channel, DefaultChainOptions.Builder options);
}
