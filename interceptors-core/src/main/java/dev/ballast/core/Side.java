package dev.ballast.core;

/** The end of a call at which an interceptor stands. */
public enum Side {
    /** In front of a handler. */
    SERVER,
    /** In front of a channel. */
    CLIENT
}
