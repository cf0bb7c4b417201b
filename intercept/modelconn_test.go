package intercept

import (
	"context"
	"io"
	"path"
	"slices"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

// This file is the wire between the model and the real gRPC clients.

type packet struct {
	message proto.Message
	err     error
}

// modelStream holds messages in both directions until a test delivers them.
type modelStream struct {
	grpc.ClientStream
	m     *model
	ctx   context.Context
	ended bool
	wire  []packet
	inbox chan packet
	// answers are on their way to lnd; nil is the client closing its side.
	answers []*routerrpc.ForwardHtlcInterceptResponse
	// owed counts the ordinary offers that were read and not yet answered.
	owed map[htlc.Key]int
}

func (s *modelStream) send(message proto.Message) { s.wire = append(s.wire, packet{message: message}) }

// end is lnd's side going away. The client hears of it after what was sent before.
func (s *modelStream) end(err error) {
	if s.ended {
		return
	}
	trace("stream ended", err)
	s.ended, s.answers = true, nil
	s.wire = append(s.wire, packet{err: err})
	switch s {
	case s.m.interceptor:
		s.m.clientLeft()
	case s.m.events:
		s.m.events = nil
	case s.m.channelEvents:
		s.m.channelEvents = nil
	}
}

// cut loses whatever was on the wire.
func (s *modelStream) cut() {
	if s != nil {
		s.wire = nil
		s.end(status.Error(codes.Unavailable, "connection reset"))
	}
}

// deliver passes up to limit messages each way, and reports whether any moved.
func (s *modelStream) deliver(limit int) (moved bool) {
	if s.ctx.Err() != nil && !s.ended {
		s.end(s.ctx.Err())
	}
	for n := limit; n > 0 && len(s.answers) > 0; n-- {
		response := s.answers[0]
		s.answers, moved = s.answers[1:], true
		if response == nil {
			s.end(io.EOF)
		} else if err := s.m.handle(response); err != nil {
			s.end(err)
		}
	}
	for n := limit; n > 0 && len(s.wire) > 0 && len(s.inbox) < cap(s.inbox); n-- {
		s.inbox <- s.wire[0]
		s.wire, moved = s.wire[1:], true
	}
	return moved
}

func (s *modelStream) RecvMsg(into any) error {
	select {
	case p := <-s.inbox:
		if p.err != nil {
			return p.err
		}
		trace("read", p.message)
		proto.Merge(into.(proto.Message), p.message)
		if o, isOffer := p.message.(*offer); isOffer && o.GetAutoFailHeight() == int32(o.GetIncomingExpiry()-19) {
			s.m.mu.Lock()
			defer s.m.mu.Unlock()
			s.owed[offerKey(o)]++
		}
		return nil
	case <-s.ctx.Done():
		return status.FromContextError(s.ctx.Err()).Err()
	}
}

func (s *modelStream) SendMsg(message any) error {
	response, isAnswer := message.(*routerrpc.ForwardHtlcInterceptResponse)
	if !isAnswer {
		return nil
	}
	s.m.mu.Lock()
	defer s.m.mu.Unlock()
	trace("answered", response)
	key := responseKey(response)
	if s.owed[key]--; s.owed[key] < 0 {
		s.m.violate(2, "%v was answered twice, or on chain", key)
	}
	if response.GetAction() == routerrpc.ResolveHoldForwardAction_SETTLE || response.GetInAmountMsat() > 1 || response.GetOutAmountMsat() != 0 {
		s.m.violate(2, "%v was settled, or its amount changed", key)
	}
	s.m.answers = append(s.m.answers, response)
	if !s.ended {
		s.answers = append(s.answers, response)
	}
	return nil
}

func (s *modelStream) CloseSend() error {
	s.m.mu.Lock()
	defer s.m.mu.Unlock()
	if s.owed != nil && !s.ended {
		s.answers = append(s.answers, nil)
	}
	return nil
}

// deliver serves every stream.
func (m *model) deliver(limit int) (moved bool) {
	for _, s := range m.streams {
		moved = s.deliver(limit) || moved
	}
	m.streams = slices.DeleteFunc(m.streams, func(s *modelStream) bool { return s.ended && (len(s.wire) == 0 || s.ctx.Err() != nil) })
	return moved
}

func (m *model) NewStream(ctx context.Context, _ *grpc.StreamDesc, method string, _ ...grpc.CallOption) (grpc.ClientStream, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.down != nil {
		return nil, m.down
	}
	s := &modelStream{m: m, ctx: ctx, inbox: make(chan packet, 64)}
	m.streams = append(m.streams, s)
	switch path.Base(method) {
	case "SubscribeHtlcEvents":
		m.events = s
		s.inbox <- packet{message: &routerrpc.HtlcEvent{Event: &routerrpc.HtlcEvent_SubscribedEvent{}}}
	case "SubscribeChannelEvents":
		m.channelEvents = s
	case "HtlcInterceptor":
		m.interceptorsOpened++
		if m.interceptor != nil {
			s.ended = true
			s.inbox <- packet{err: status.Error(codes.Unknown, "interceptor already exists")}
			break
		}
		m.interceptor, s.owed = s, map[htlc.Key]int{}
		for _, i := range m.random.Perm(len(m.htlcs)) {
			h := m.htlcs[i]
			h.seemsNew = h.circuit && !h.underpaid && !h.left
			if h.held {
				m.offer(h)
			}
		}
	}
	return s, nil
}

// Invoke answers at once and delivers late, so that each reply is stale.
func (m *model) Invoke(ctx context.Context, _ string, request, reply any, _ ...grpc.CallOption) error {
	m.mu.Lock()
	err, latency := m.down, m.latency
	if err == nil {
		m.reply(request, reply)
		if _, isInfo := reply.(*lnrpc.GetInfoResponse); !isInfo {
			trace("replied", reply)
		}
	}
	m.mu.Unlock()
	if latency > 0 && !schedule.Sleep(ctx, latency) {
		return ctx.Err()
	}
	return err
}

func (m *model) reply(request, reply any) {
	switch reply := reply.(type) {
	case *lnrpc.GetInfoResponse:
		reply.IdentityPubkey, reply.Version, reply.BlockHeight = modelNode.String(), m.version, m.height
		reply.RequireHtlcInterceptor = m.requireInterceptor
	case *lnrpc.ListChannelsResponse:
		m.listCalls++
		for _, c := range m.channels {
			if !c.closed {
				reply.Channels = append(reply.Channels, m.describe(c))
			}
		}
	case *lnrpc.FeeReportResponse:
		for _, c := range m.channels {
			if !c.noPolicy {
				reply.ChannelFees = append(reply.ChannelFees, &lnrpc.ChannelFeeReport{
					ChannelPoint: c.id.Decimal(), BaseFeeMsat: 100_000, FeePerMil: 1000, InboundBaseFeeMsat: -10,
				})
			}
		}
	case *lnrpc.ForwardingHistoryResponse:
		if m.historyCalls++; m.historyCalls <= m.historyLags {
			return
		}
		query := request.(*lnrpc.ForwardingHistoryRequest)
		skip := query.GetIndexOffset()
		for _, event := range m.log {
			switch second := event.GetTimestampNs() / uint64(time.Second); {
			case second < query.GetStartTime() || second > query.GetEndTime():
			case skip > 0:
				skip--
			case len(reply.ForwardingEvents) < int(query.GetNumMaxEvents()):
				reply.ForwardingEvents = append(reply.ForwardingEvents, event)
			}
		}
	}
}
